"""What seems to have gone wrong in a run, and which setting bears on it."""

from collections.abc import Iterator, Mapping
from typing import Any

from trackflow_ros.evaluation.metrics import Scores
from trackflow_ros.reporting.capture.archive import Capture

SILENT_PERIODS = 5


def advice(capture: Capture, summary: Mapping[str, Any], scores: Scores | None) -> list[str]:
    """Sentences for the user; names in backticks are settings or options."""
    findings = [*_on_sensors(summary.get("sensors", {})), *_on_tracks(capture)]
    return findings + list(_on_scores(scores)) if scores else findings


def _on_sensors(sensors: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    for name, health in sensors.items():
        gap, rate = health.get("longest_gap_s") or 0, health.get("rate_hz") or 0
        if health.get("returns_percent") is not None and gap * rate > SILENT_PERIODS:
            yield f"{name} was silent for up to {gap:.1f} s. Check its link, and the CPU load."


def _on_tracks(capture: Capture) -> Iterator[str]:
    totals = capture.totals
    tracks = totals.get("tracks", 0)
    if not capture.sensors and not tracks:
        yield "No sensor data reached the tracker. Check `--topic`, `--frame` and the transforms."
    elif not any(capture.sensors.values()) and not tracks:
        yield (
            "Nothing was detected. If something moves in the player's scans, check `--preset`, "
            "`detector.max_size` and `detector.background_margin`."
        )
    elif not tracks:
        yield (
            "No detections lasted long enough to be a track. If those in the player are real, "
            "lower `associator.min_evidence`, or choose a `--preset` that fits their speed."
        )
    elif totals.get("doubtful_tracks", 0) > max(2, 0.3 * tracks):
        yield (
            f"{totals['doubtful_tracks']} of {tracks} tracks are brief or hardly move. If they sit "
            "on walls or furniture, raise `detector.background_margin` or "
            "`associator.min_evidence`, or mask the place with `detector.exclude`. If they are "
            "pieces of one path, raise `tracker.acceleration_noise`."
        )


def _on_scores(scores: Scores) -> Iterator[str]:
    if scores.misses > 0.2 * scores.truth_rows:
        yield (
            f"{scores.misses / scores.truth_rows:.0%} of the true rows have no track. If tracks "
            "run beside the truth, check its frame and clock, or raise `--match`. If the objects "
            "have no detections, lower `detector.min_confidence`."
        )
    if scores.false_positives > 0.2 * scores.truth_rows:
        yield (
            f"{scores.false_positives} track rows match nothing. If the truth is partial, use "
            "`--region` or `--labelled-only`; otherwise raise `associator.min_evidence`."
        )
    if scores.fragments_per_object > 1.3:
        yield (
            f"An object goes under {scores.fragments_per_object:.1f} ids on average. If they "
            "change after long occlusions, raise `associator.max_gap` or lower "
            "`associator.entry_density`; if after unseen turns, try `trackflow learn-flow`."
        )
