"""Using more than one core. No result may depend on how many there are."""

import io
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Generic, TypeVar

from ectplus.stages import watching

Value = TypeVar("Value")

FEWEST_RUNS_ASIDE = 1000
"""A smaller day is over before another process would pay."""


def usable_cores() -> int:
    """Those that this process may run on, unless the environment variable ECTPLUS_CORES allows fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("ECTPLUS_CORES", "")
    return max(min(cores, int(allowed)), 1) if allowed.isdecimal() else cores


def can_fork() -> bool:
    """Windows cannot fork, and on macOS it is not safe."""
    return sys.platform == "linux" and usable_cores() > 1


def end_with(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # There a process keeps its parent's id, and an idle worker times out by itself.
        threading.Thread(target=watch, daemon=True).start()


class Aside(Generic[Value]):
    """Work that a forked copy of this process does meanwhile. The copy already has all data and compiled kernels.

    Its value comes back pickled, but for the `shared` objects, for which this process's own stand in. Without `fork`,
    or if the copy fails, `result` does the work itself, and so raises any error just as one process would.
    """

    def __init__(self, work: Callable[[], Value], fork: bool, shared: Iterable[object] = ()) -> None:
        self._work, self._child = work, 0
        if fork and can_fork():
            self._shared = {id(each): each for each in shared}
            self._start()

    def _start(self) -> None:
        parent = os.getpid()
        try:
            self._file = io.FileIO(os.memfd_create("ectplus"), "r+")
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about idle threads
                self._child = os.fork()
        except OSError:
            return
        if self._child:
            return
        try:
            end_with(parent)
            sys.stdout = sys.stderr = io.StringIO()
            with watching(None), io.BufferedWriter(self._file) as file:
                _Pickler(file, self._shared).dump(self._work())
            os._exit(0)
        finally:
            os._exit(1)

    @property
    def is_running(self) -> bool:
        """Whether a copy is still at work."""
        with suppress(ChildProcessError):
            return bool(self._child) and not os.waitid(os.P_PID, self._child, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        return False

    def result(self, while_waiting: Callable[[], None] = lambda: None) -> Value:
        if not self._child:
            return self._work()
        ended = (0, 1)
        with suppress(ChildProcessError):  # The caller's program may have chosen to ignore its children.
            while not (ended := os.waitpid(self._child, os.WNOHANG))[0]:
                while_waiting()
                time.sleep(0.005)
        self._child = 0
        with io.BufferedReader(self._file) as file:
            file.seek(0)
            return self._work() if ended[1] or not ended[0] else _Unpickler(file, self._shared).load()

    def cancel(self) -> None:
        if self._child:
            with suppress(OSError):
                os.kill(self._child, signal.SIGKILL)
                os.waitpid(self._child, 0)
            self._file.close()
            self._child = 0


class _Pickler(pickle.Pickler):
    def __init__(self, file: Any, shared: dict[int, object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shared = shared

    def persistent_id(self, obj: object) -> int | None:
        return id(obj) if id(obj) in self._shared else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: Any, shared: dict[int, object]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, pid: int) -> object:
        return self._shared[pid]
