# Walkers, seen at leg or torso height. The defaults are made for them, so nothing else is set.
/**:
  ros__parameters:
    detector:
      shape: people
