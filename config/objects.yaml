# Anything that moves indoors: robots, carts, people, pets.
/**:
  ros__parameters:
    detector:
      shape: objects
      cluster_gap: 0.15  # m
      max_size: 3.0      # m
    tracker:
      acceleration_noise: 1.0  # m^2/s^3; wheels turn harder than walkers
    groups:
      enabled: false
    associator:
      acceleration_noise: 0.3  # m^2/s^3
