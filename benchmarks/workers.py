"""How a sweep scales with workers and with cases: python benchmarks/workers.py"""

import tempfile
from pathlib import Path

from markdown_tables import heading, row
from measure import ECTPLUS, measure


def sweep(folder, cases, jobs):
    """Each case is the whole bundled day under `cruise`, with a load of its own."""
    options = ("--set", "control.strategy=cruise", "--no-report", "--jobs", jobs, "--out", tempfile.mkdtemp(dir=folder))
    return measure((*ECTPLUS, "sweep", "--vary", f"train.payload_t=0.5..{cases / 2}:0.5", *options), folder)


def main(folder):
    sweep(folder, 2, 1)
    heading("Sweeps", "Cases", "Workers", "Seconds", "Peak MB")
    usages = []
    # Two workers run before and after the one, so that a machine whose speed drifts favours neither.
    for size in ((25, 1), (100, 2), (100, 1), (100, 2)):
        usages.append(sweep(folder, *size))
        row(*size, f"{usages[-1].seconds:.1f}", f"{usages[-1].megabytes:.0f}")
    few, before, alone, after = usages
    print(f"\nTwo workers are {2 * alone.seconds / (before.seconds + after.seconds):.2f} times as fast (target 1.7).")
    print(f"Four times the cases take {alone.megabytes / few.megabytes:.2f} times the memory.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
