"""Prints the detectors' processor time for a scan, in ms, with whichever Trackflow is on the path.

Its argument is a pickle of topics and their transforms and scans.
"""

import pickle
import sys
import time
from pathlib import Path

from trackflow_ros.base.readings import Scan
from trackflow_ros.detection import Detector, DetectorSettings
from trackflow_ros.frames import TransformHistory


def milliseconds(events: list) -> float:
    history, detectors, spent = TransformHistory(), {}, []
    for topic, event in events:
        if not isinstance(event, Scan):
            history.add(event)
            continue
        if topic not in detectors:
            detectors[topic] = Detector(DetectorSettings(), history, topic)
        began = time.process_time()
        detectors[topic].push(event)
        spent.append(time.process_time() - began)
    return 1000 * sum(spent) / len(spent)


if __name__ == "__main__":
    loaded = pickle.loads(Path(sys.argv[1]).read_bytes())
    milliseconds(loaded[: len(loaded) // 4])  # loads the compiled loops
    print(milliseconds(loaded))
