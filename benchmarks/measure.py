"""The time and peak memory of whole processes, on Linux."""

import os
import subprocess
import sys
import time
from statistics import median
from typing import NamedTuple

ECTPLUS = (sys.executable, "-m", "ectplus")


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """Of the largest single process."""


def measure(command, folder, repeats=1, **environment):
    """The median time and the highest peak. The process's output goes to `folder`/output.txt."""
    usages = []
    for _ in range(repeats):
        with (folder / "output.txt").open("w") as output:
            start = time.perf_counter()
            process = subprocess.Popen(
                [*map(str, command)], cwd=folder, stdout=output, stderr=output, env=os.environ | environment
            )
            _, status, used = os.wait4(process.pid, 0)
            usages.append(Usage(time.perf_counter() - start, used.ru_maxrss / 1024))
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{(folder / 'output.txt').read_text()[-2000:]}")
    return Usage(median(each.seconds for each in usages), max(each.megabytes for each in usages))
