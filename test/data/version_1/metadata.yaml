rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 6800000000
  files:
  - duration:
      nanoseconds: 6800000000
    message_count: 44
    path: version_1.mcap
    starting_time:
      nanoseconds_since_epoch: 1700000000000000000
  message_count: 44
  relative_file_paths:
  - version_1.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /tf_static
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 0, sec: 0}\n  depth: 1\n  durability: 1\n  history: 1\n  lifespan:
        {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec: 0,
        sec: 0}\n  reliability: 1"
      serialization_format: cdr
      type: tf2_msgs/msg/TFMessage
      type_description_hash: 
        RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087
  - message_count: 35
    topic_metadata:
      name: /tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: trackflow_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_910ea1600132bfd64aebec0e41a72f46c9b6184bb7aeaabf7b90924eae94fbf8
  - message_count: 5
    topic_metadata:
      name: /detections
      offered_qos_profiles: ''
      serialization_format: cdr
      type: trackflow_ros/msg/DetectionArray
      type_description_hash: 
        RIHS01_300d903ff1c089239008f83e60bb51cae670f5d73971f6b0cc4483f5d5fc67eb
  - message_count: 3
    topic_metadata:
      name: /trajectories
      offered_qos_profiles: ''
      serialization_format: cdr
      type: trackflow_ros/msg/Trajectory
      type_description_hash: 
        RIHS01_fc9baa2066ddd9e721ed9f7b081bb0b70144e64352a0730724a24e2488943fbf
  version: 8
