# Merge this into your Nav2 parameters; docs/nav2.md says why each value is as it is.
# Put your robot's base frame for base_link, and Trackflow's namespace before the topics.
local_costmap:
  local_costmap:
    ros__parameters:
      plugins: ["voxel_layer", "people_layer", "inflation_layer"]  # yours, and this before inflation
      # A layer of its own: the wipe below must not erase what the laser has marked.
      people_layer:
        plugin: "nav2_costmap_2d::ObstacleLayer"
        combination_method: 1  # the maximum, so that its free cells hide nothing
        max_obstacle_height: 2.0
        observation_sources: people wipe
        people:
          topic: /obstacles
          data_type: "PointCloud2"
          sensor_frame: base_link  # ranges count from here; the cloud's own frame may be far away
          marking: true
          clearing: false
          observation_persistence: 0.0  # only the newest cloud
          min_obstacle_height: 0.0
          max_obstacle_height: 2.0  # the default, 0, would drop every point
          obstacle_max_range: 8.0
        wipe:
          topic: /obstacles_clearing
          data_type: "PointCloud2"
          sensor_frame: base_link
          marking: false
          clearing: true
          min_obstacle_height: -1000000.0  # the ring is so wide that any tilt lifts it far
          max_obstacle_height: 1000000.0
          raytrace_max_range: 10.0  # past obstacle_max_range, by what the robot drives in an update

collision_monitor:
  ros__parameters:
    observation_sources: ["scan", "people"]  # yours, and this
    people:
      type: "pointcloud"
      topic: /obstacles
      min_height: 0.0
      max_height: 2.0
