import numpy as np

from trackflow_ros import Detections, Pipeline

pipeline = Pipeline()
for tick in range(80):  # a walker, seen at 10 Hz but hidden for two seconds
    seen = np.array([] if 30 <= tick < 50 else [[0.12 * tick, 0.0]])
    for tracks in pipeline.add_detections(Detections.at(tick * 100_000_000, seen)).tracks:
        print(tracks.stamp / 1e9, tracks.ids, tracks.positions.round(2))
for path in pipeline.finish().trajectories:
    print(f"id {path.id}: {len(path.stamps)} rows, {path.seen.sum()} seen")
