# Road vehicles, fitted as boxes.
/**:
  ros__parameters:
    detector:
      shape: vehicles
      background_margin: 0.3  # m
      cluster_gap: 0.8        # m; wheels, windows and dark paint leave holes in an outline
      max_size: 20.0          # m; a lorry with a trailer
      absorb_time: 180.0      # s; longer than a red light
    tracker:
      position_noise: 0.3      # m
      acceleration_noise: 4.0  # m^2/s^3
      typical_speed: 12.0      # m/s
      min_separation: 1.5      # m
    groups:
      enabled: false  # cars in neighbouring lanes are not companions
    associator:
      position_noise: 0.15     # m
      acceleration_noise: 0.5  # m^2/s^3
      typical_speed: 12.0      # m/s
      entry_density: 0.0001    # 1/(m^2 s)
      overlap_distance: 2.0    # m
      occluded_radius: 2.5     # m
