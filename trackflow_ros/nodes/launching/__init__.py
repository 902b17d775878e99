"""Launch arguments in, running processes out, with or without ROS launch. Read `plan` first."""
