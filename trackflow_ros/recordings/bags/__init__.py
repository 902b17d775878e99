"""ROS 1 and ROS 2 bags, in and out, with no ROS installed."""
