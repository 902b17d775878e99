# People, cyclists and cars together, parked ones included: from a detector's boxes, or a 3D lidar.
# These values are for objects of no known class. People, cyclists and cars have their own.
/**:
  ros__parameters:
    detector:
      shape: vehicles
      cloud_classes: [person, cyclist, car]
      background_margin: 0.3  # m
      cluster_gap: 0.8        # m
      max_size: 20.0          # m; a lorry with a trailer
      absorb_time: 180.0      # s; longer than a red light
    tracker:
      use_classes: true
      position_noise: 0.15     # m
      acceleration_noise: 4.0  # m^2/s^3
      typical_speed: 8.0       # m/s
    groups:
      enabled: false  # cars in neighbouring lanes are not companions
    associator:
      use_classes: true
      acceleration_noise: 0.5  # m^2/s^3
      typical_speed: 8.0       # m/s
      entry_density: 0.001     # 1/(m^2 s)
      min_evidence: 4.7        # two good boxes
      max_gap: 5.0             # s; traffic has moved on by then
      switch_cost: 0.2         # s; objects pass quickly, so an id cannot wait
