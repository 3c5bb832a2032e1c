"""The time and peak memory of whole processes, on Linux."""

import os
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

ECTPLUS = (sys.executable, "-m", "ectplus")


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """Of the process and those that it starts, with memory that they share counted once."""


def measure(command, folder, repeats=1, **environment):
    """The median time and the highest peak. The process's output goes to `folder`/output.txt."""
    usages = []
    for _ in range(repeats):
        with (folder / "output.txt").open("w") as output:
            start = time.perf_counter()
            process = subprocess.Popen(
                [*map(str, command)], cwd=folder, stdout=output, stderr=output, env=os.environ | environment
            )
            ended, together = threading.Event(), [0.0]
            threading.Thread(target=_watch, args=(process.pid, ended, together), daemon=True).start()
            _, status, used = os.wait4(process.pid, 0)
            usages.append(Usage(time.perf_counter() - start, max(used.ru_maxrss / 1024, *together)))
            ended.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{(folder / 'output.txt').read_text()[-2000:]}")
    return Usage(median(each.seconds for each in usages), max(each.megabytes for each in usages))


def _watch(pid, ended, megabytes):
    while not ended.wait(0.25):
        with suppress(OSError, TypeError):  # a process has just ended
            lists = Path(f"/proc/{pid}/task").glob("*/children")  # Any of its threads may have started them.
            family = [pid, *(child for each in lists for child in each.read_text().split())]
            texts = [Path(f"/proc/{each}/smaps_rollup").read_text() for each in family]
            megabytes.append(sum(int(re.search(r"Pss: +(\d+)", text)[1]) for text in texts) / 1024)
