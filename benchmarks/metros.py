"""Time whole metros beside an earlier release, as whole processes, in one run.

python benchmarks/metros.py OLD_PYTHON [CASE ...]

OLD_PYTHON is the interpreter of a venv that holds release dba5960. Both versions run the scenarios that its `new`
writes, with their reports. The cases are first-run, washington, metro-north and new-york; by default all.
"""

import json
import sys
import tempfile
from pathlib import Path

from markdown_tables import heading, row
from measure import ECTPLUS, measure

FEEDS = Path(__file__).absolute().parents[2] / "shared" / "data" / "gtfs"
OPTIONS = {
    "washington": "--date 2026-05-05",
    "metro-north": "--date 2026-09-15 --route 1 --route 2 --voltage 750",
    "new-york": "--date 2018-07-10 --voltage 625",
}
TARGETS = {
    "first-run": "1",
    "washington": "3, goal 10; 700 MB",
    "metro-north": "8, goal 10; 700 MB",
    "new-york": "6 times washington's time; 4,000 MB",
}


def run(command, case, folder):
    """The usage, and the saving. The first run is the bundled day with an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        cold = {"NUMBA_CACHE_DIR": scratch} if case == "first-run" else {}
        usage = measure((*command, "run", "line250" if cold else case, "--out", Path(scratch, "day")), folder, **cold)
        return usage, json.loads(Path(scratch, "day", "summary.json").read_bytes())["saving"]["share"]


def main(old, cases, folder):
    for command in (old, ECTPLUS):
        measure((*command, "run", "--no-report", "--out", f"warm-{command is old}"), folder)
    heading("Under `network`", "Case", "Before", "Now", "Times as fast", "Saving before, now", "Target")
    now_s = {}
    for case in cases:
        if case in OPTIONS:
            measure((*old, "new", case, "--gtfs", FEEDS / f"{case}.zip", *OPTIONS[case].split()), folder)
        now, saving = run(ECTPLUS, case, folder)
        now_s[case], text = now.seconds, f"{now.seconds:.1f} s, {now.megabytes:,.0f} MB"
        if case == "new-york":  # It is beyond the old release.
            text += f"; {now.seconds / now_s['washington']:.1f} times washington" if "washington" in now_s else ""
            row(case, "", text, "", f"{100 * saving:.2f} %", TARGETS[case])
            continue
        before, old_saving = run(old, case, folder)
        speed, savings = f"{before.seconds / now.seconds:.1f}", f"{100 * old_saving:.2f} %, {100 * saving:.2f} %"
        row(case, f"{before.seconds:.1f} s, {before.megabytes:,.0f} MB", text, speed, savings, TARGETS[case])


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(TARGETS):
        sys.exit(__doc__)
    if not FEEDS.is_dir():
        sys.exit(f"{FEEDS} is absent. docs/validation.md says where the feeds are published.")
    with tempfile.TemporaryDirectory() as scratch:
        main((Path(sys.argv[1]).absolute(), "-m", "ectplus"), sys.argv[2:] or list(TARGETS), Path(scratch))
