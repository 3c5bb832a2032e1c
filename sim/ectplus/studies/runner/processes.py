"""Worker processes on this machine.

They start as new interpreters, through joblib's loky. Nothing is forked, so the caller may have threads, and needs no
`if __name__ == "__main__"`.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from ectplus.cores import usable_cores
from ectplus.studies.runner.cases import Outcome
from ectplus.studies.runner.digests import code_digest
from ectplus.studies.runner.performing import Batch, perform

MOST_PER_CORE = 4
"""More processes than cores gain nothing, and each takes memory."""
CRASHED = Outcome(None, "its worker process died, also on a further try. The case may need more memory than there is.")
_ONE_CORE = {"ECTPLUS_CORES": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
"""A worker keeps to one core, since the others have theirs."""


def process_count(wanted: int | None) -> int:
    """How many processes may simulate at once: those that are wanted, or else one for each core."""
    from joblib import cpu_count  # It also knows a container's share of the cores.

    if multiprocessing.current_process().daemon:  # A worker of the caller's own pool may have no children.
        return 1
    return min(wanted or min(cpu_count(), usable_cores()), MOST_PER_CORE * cpu_count())


class Processes:
    """Each process has a thread here that feeds it, one batch at a time.

    So a process that dies is known to have died of that batch, and no other batch is lost with it. A thread takes no
    batch until its process is ready, and until a thread has taken a batch, its future can be cancelled.
    """

    can_give_back = True

    def __init__(self, count: int) -> None:
        """Raises OSError or NotImplementedError on a system that cannot share locks between processes."""
        self.slots = count
        self._lock = threading.Lock()
        self._is_closed = False
        self._all: list[Any] = []
        self._unclaimed = [self._new_process() for _ in range(count)]
        self._of_thread = threading.local()
        self._threads = ThreadPoolExecutor(count, "ectplus", initializer=self._claim_process)

    def submit(self, batch: Batch) -> Future[list[Outcome]]:
        return self._threads.submit(self._perform, batch)

    def check(self) -> None:
        """Nothing can be lost here but a process, and its thread sees to that."""

    def close(self) -> None:
        """End the processes at once, whatever they are doing."""
        with self._lock:
            self._is_closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._all:
            process.shutdown(kill_workers=True)
        self._threads.shutdown()

    def _new_process(self) -> Any:
        """It starts with the first work that it is given."""
        from joblib.externals.loky import ProcessPoolExecutor

        with self._lock:
            if self._is_closed:
                raise RuntimeError("the study is over")
            inherited = (os.getpid(), gc.get_threshold())
            self._all.append(ProcessPoolExecutor(1, initializer=_follow, initargs=inherited, env=_ONE_CORE))
            return self._all[-1]

    def _claim_process(self) -> None:
        self._of_thread.process = self._unclaimed.pop()
        with suppress(Exception):  # Its first batch will show what is wrong with it.
            self._of_thread.process.submit(code_digest).result()

    def _perform(self, batch: Batch) -> list[Outcome]:
        """If the process dies, each case gets one more try, alone in a new one."""
        outcomes = self._tried(batch)
        if outcomes is not None:
            return outcomes
        singly = (self._tried(batch._replace(cases=[case])) for case in batch.cases)
        return [each[0] if each else CRASHED for each in singly]

    def _tried(self, batch: Batch) -> list[Outcome] | None:
        try:
            return self._of_thread.process.submit(perform, batch, code_digest()).result()
        except BrokenExecutor:
            self._of_thread.process = self._new_process()
            return None


def _follow(parent: int, gc_thresholds: tuple[int, int, int]) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(*gc_thresholds)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # There a process keeps its parent's id.
        threading.Thread(target=watch, daemon=True).start()
