# Road vehicles, fitted as boxes.
/**:
  ros__parameters:
    detector:
      shape: vehicles
      background_margin: 0.3  # m
      cluster_gap: 0.8        # m; wheels, windows and dark paint leave holes in an outline
      max_size: 20.0          # m; a lorry with a trailer
      absorb_time: 180.0      # s; longer than a red light
