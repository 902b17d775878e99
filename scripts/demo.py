"""`make demo`: replay a generated scene, or the bag in $BAG, through the live nodes."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from trackflow_ros.base.errors import InputError, describe_failure
from trackflow_ros.nodes.launching.arguments import ReplayArguments, from_texts
from trackflow_ros.nodes.launching.local import private_network, run_until_one_ends
from trackflow_ros.nodes.launching.plan import plan_replay

VARIABLES = (
    *("BAG", "TRUTH", "OUT", "RATE", "PRESET", "RIG"),
    *("FRAME", "SCAN_TOPICS", "PARAMS_FILE", "MODEL"),
)


def generated_scene(folder: Path) -> dict[str, str]:
    print("Simulating a scanner in a room with pillars and walkers", flush=True)
    command = [sys.executable, "-m", "trackflow_ros.cli", "simulate", "demo", "--out", str(folder)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return {"bag": str(folder / "bag"), "truth": str(folder / "truth.csv")}


def run_demo(folder: Path) -> int:
    texts = {name.lower(): value for name in VARIABLES if (value := os.environ.get(name))}
    if "bag" not in texts:
        texts.update(generated_scene(folder / "scene"))
        if "out" not in texts:
            texts.update(out="out/demo", overwrite="true")
    plan = plan_replay(from_texts(ReplayArguments, {"rate": "0", **texts}))
    with private_network():
        os.environ["RCUTILS_CONSOLE_OUTPUT_FORMAT"] = "[{name}] {message}"
        os.environ["ROS_LOG_DIR"] = str(folder / "log")
        return run_until_one_ends(plan.processes, folder)


def main() -> int:
    try:
        with tempfile.TemporaryDirectory(prefix="trackflow-") as folder:
            return run_demo(Path(folder))
    except (InputError, OSError) as error:
        print(f"Error: {describe_failure(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
