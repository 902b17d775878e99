# A mobile robot with two leg-height scanners and a camera's person detector.
#   ros2 launch trackflow_ros tracking.launch.py rig:=robot.yaml
version: 1
frame: odom      # it does not jump, as map may
preset: people
map_topic: /map  # returns on the map's walls are ruled out; delete the line if there is no map

sensors:
  # The robot's URDF already publishes this scanner's mount, so none is given.
  - topic: /front/scan

  # A mount is the pose of the messages' frame in a parent: metres, and radians about x, y and z.
  - topic: /rear/scan
    mount: {parent: base_link, frame: rear_laser, xyz: [-0.3, 0, 0.2], rpy: [0, 0, 3.1416]}
    detector:         # `detector.*` settings for this sensor alone
      min_range: 0.25 # it sees the robot's own tow hook

  # A PoseArray, Detection2DArray or Detection3DArray from another detector.
  - topic: /camera/people
