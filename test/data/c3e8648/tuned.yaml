# Written by `trackflow tune`.
# HOTA 100.0 -> 100.0  tuned on table/detections.csv, first two thirds
# HOTA  75.6 ->  75.6  not tuned on table/detections.csv, last third
# No gain on the data not tuned on: keep your settings, or tune on more data.
/**:
  ros__parameters:
    detector:
      shape: people
      min_range: 0.05
      max_range: 200.0
      min_height: 0.2
      max_height: 1.6
      background_margin: 0.1
      absorb_time: 120.0
      cluster_gap: 0.08
      max_size: 0.85
      standing_people: true
      notice_motion: true
      min_confidence: 0.1
      include:
      - ''
      exclude:
      - ''
      map_margin: 0.15
      transform_wait: 1.0
      max_beams: 20000
      max_points: 3000000
      max_detections: 5000
    tracker:
      position_noise: 0.07
      acceleration_noise: 0.2
      typical_speed: 1.2
      gate: 4.0
      ambiguity: 1.5
      max_unseen: 0.25
      min_separation: 0.45
      max_wait: 0.3
      max_detections: 10000
      max_tracks: 10000
    groups:
      enabled: true
      distance: 2.0
      velocity_difference: 0.8
      join_time: 0.3
      inference: approximate
      coupling_time: 0.5
      group_noise: 0.15
      member_noise: 0.35
    associator:
      max_gap: 8.0
      hindsight: 4.0
      acceleration_noise: 0.025
      typical_speed: 1.1
      position_noise: 0.07
      entry_density: 0.01
      min_evidence: 5.8
      overlap_distance: 0.32
      occluded_radius: 0.5
      use_groups: true
      use_visibility: true
      use_gateways: true
      use_size: false
      flow_field: ''
      learn_flow: false
      tag_work_limit: 10000
      piece_duration: 60.0
    zones:
      areas:
      - ''
      horizon: 2.0
      threshold: 0.5
      margin: 0.15
      acceleration_noise: 0.05
