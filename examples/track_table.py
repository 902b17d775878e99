"""Track a table of detections t,x,y with no ROS, and say how far each person walked.

python3 track_table.py detections.csv
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from trackflow_ros import Detections, Pipeline, read_table

table = read_table(Path(sys.argv[1]))  # sorted by time
stamps, starts = np.unique(table.stamps, return_index=True)

pipeline = Pipeline()
pieces = []
for stamp, positions in zip(stamps.tolist(), np.split(table.positions, starts[1:]), strict=True):
    pieces += pipeline.add_detections(Detections.at(stamp, positions)).trajectories
pieces += pipeline.finish().trajectories

paths = defaultdict(list)
for piece in pieces:  # a long trajectory comes in several pieces under one id
    paths[piece.id].append(piece.states[:, :2])
for person, parts in sorted(paths.items()):
    metres = np.linalg.norm(np.diff(np.vstack(parts), axis=0), axis=1).sum()
    print(f"id {person} walked {metres:.1f} m")
