import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_reference_page_is_what_the_code_generates():
    generated = subprocess.check_output(
        [sys.executable, ROOT / "scripts/reference_page.py"], text=True
    )
    committed = (ROOT / "docs/topics-and-parameters.md").read_text()
    assert committed == generated, "the page is out of date; run `make docs`"
