"""ROS 1 and ROS 2 bags, to messages and back, with no ROS installed. Read `bag` first."""
