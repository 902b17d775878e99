"""Which processes make up a chain, and two ways to start them: ROS launch, or directly."""
