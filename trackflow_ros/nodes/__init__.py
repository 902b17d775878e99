"""The ROS 2 nodes, which convert messages and drive the stages. No other part imports ROS.

Read `tracker` first, the shortest. `runtime/` is what all share, and `launching/` starts them.
"""
