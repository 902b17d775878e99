# A hall of 30 x 20 m with a fixed scanner in each corner, facing the middle.
#   ros2 launch trackflow_ros tracking.launch.py rig:=hall.yaml trajectory_log:=hall.csv
version: 1
frame: map
preset: people

# A mount is the pose of the messages' frame in a parent: metres, and radians about x, y and z.
sensors:
  - topic: /south_west/scan
    mount: {parent: map, frame: south_west_laser, xyz: [0.2, 0.2, 0.2], rpy: [0, 0, 0.7854]}
  - topic: /south_east/scan
    mount: {parent: map, frame: south_east_laser, xyz: [29.8, 0.2, 0.2], rpy: [0, 0, 2.3562]}
  - topic: /north_east/scan
    mount: {parent: map, frame: north_east_laser, xyz: [29.8, 19.8, 0.2], rpy: [0, 0, -2.3562]}
  # This one hangs upside down.
  - topic: /north_west/scan
    mount: {parent: map, frame: north_west_laser, xyz: [0.2, 19.8, 0.2], rpy: [3.1416, 0, -0.7854]}
