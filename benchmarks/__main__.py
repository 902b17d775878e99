"""Run every benchmark, or the topics named: `python -m benchmarks [TOPIC]...`."""

import os
import pkgutil
import subprocess
import sys
from pathlib import Path


def main(chosen: list[str]) -> int:
    folder = Path(__file__).parent
    modules = pkgutil.iter_modules([str(folder)])
    topics = [module.name for module in modules if not module.name.startswith("_")]
    if unknown := sorted(set(chosen) - set(topics)):
        print(f"unknown topic {unknown[0]!r}; known: {', '.join(topics)}", file=sys.stderr)
        return 2
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = []
    for topic in chosen or topics:
        print(f"\n# {topic}\n", flush=True)
        # A process each, so that one topic's memory does not count against the next.
        command = [sys.executable, "-c", f"from benchmarks.{topic} import main; main()"]
        if subprocess.run(command, cwd=folder.parent, env=one_thread, check=False).returncode:
            failed.append(topic)
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
