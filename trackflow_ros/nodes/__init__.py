"""The ROS 2 nodes. No other part of Trackflow imports ROS."""
