import json
import logging
import os
import signal
from dataclasses import replace

import pytest

from trackflow_ros import InputError, Settings
from trackflow_ros.recordings import BagWriter
from trackflow_ros.runs import Extras, Recording, track_recording
from trackflow_ros.runs.prefetch import has_second_core, prefetched
from trackflow_ros.simulation import corner

pytestmark = pytest.mark.skipif(not has_second_core(), reason="there is one core")
log = logging.getLogger("trackflow_ros.test")


def test_two_cores_write_the_same_bytes_as_one(tmp_path):
    scene = corner(duration=8)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_transforms(scene.transforms())
        for number, (topic, scan) in enumerate(scene.scans()):
            bag.write_scan(topic, replace(scan, ranges=scan.ranges[:0]) if number == 40 else scan)
    written = []
    for two_cores in (False, True):
        out, extras = tmp_path / str(two_cores), Extras(exports=("mcap",))
        track_recording(
            Recording(tmp_path / "bag"), Settings(), out, extras=extras, two_cores=two_cores
        )
        written.append({each.name: each.read_bytes() for each in out.rglob("*.*")})
    assert written[0] == written[1]
    summary = json.loads(written[1]["summary.json"])
    assert summary["trajectories"] and summary["counts"]["empty_scans"] == 1
    assert any("no ranges" in line for line in summary["warnings"])


def test_items_and_log_lines_come_from_another_process_in_order(caplog):
    def items():
        for number in range(50):
            log.warning("made %d", number)
            yield os.getpid()

    with prefetched(items()) as received:
        for number, maker in enumerate(received):
            assert maker != os.getpid() and caplog.messages[-1] == f"made {number}"
    assert len(caplog.messages) == 50


@pytest.mark.parametrize(
    ("failure", "kind", "words"),
    [
        (lambda: Settings().nothing, RuntimeError, "AttributeError"),
        (lambda: os.listdir("/no/such/folder"), FileNotFoundError, "/no/such"),  # noqa: PTH208
        (lambda: os.kill(os.getpid(), signal.SIGKILL), InputError, "killed"),
    ],
)
def test_a_failure_over_there_is_raised_here(failure, kind, words):
    with pytest.raises(kind, match=words), prefetched(failure() for _ in range(1)) as received:
        list(received)


def test_the_other_process_ends_when_this_one_stops_reading():
    with prefetched(iter(os.getpid, 0)) as received:
        maker = next(received)
    with pytest.raises(ProcessLookupError):
        os.kill(maker, 0)
