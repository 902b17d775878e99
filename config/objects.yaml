# Anything that moves indoors: robots, carts, people, pets.
/**:
  ros__parameters:
    detector:
      shape: objects
      cluster_gap: 0.15  # m
      max_size: 3.0     # m
