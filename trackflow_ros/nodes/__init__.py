"""The ROS 2 nodes. No other part of Trackflow imports ROS."""

import os

# A node's matrices are small, and the threads of a BLAS pool would spin against the other nodes.
# This has to precede the first import of NumPy.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
