"""The workers of a dask scheduler. It gives the batches of a lost worker to the others."""

import logging
import time
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from ectplus.errors import InputError, LostSchedulerError, StudyError
from ectplus.studies.runner.cases import Outcome
from ectplus.studies.runner.digests import code_digest
from ectplus.studies.runner.performing import Batch, perform
from ectplus.studies.runner.processes import CRASHED

CONNECT_S = 5
WITHOUT_WORKERS_S = 60
ASK_EVERY_S = 1.0
_TALKATIVE = ("distributed", "tornado.application", "asyncio")
"""When the scheduler goes away, these loggers print tracebacks that say no more than our one sentence does."""


class Cluster:
    can_give_back = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler: it needs dask. Install that with: pip install "dask[distributed]"') from None
        self._address = address
        self._stack = ExitStack()
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, OverflowError) as error:
            raise InputError(
                f"--scheduler: no dask scheduler answers at {address!r} ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints, as tcp://HOST:PORT."
            ) from None
        names = [name for name in logging.root.manager.loggerDict if name.startswith(_TALKATIVE)]
        for logger in map(logging.getLogger, names):
            self._stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        self.slots = 1
        self._asked_at = -ASK_EVERY_S
        self._manned_at = time.monotonic()
        self._sent: set[Any] = set()

    def submit(self, batch: Batch) -> Future[list[Outcome]]:
        ours: Future[list[Outcome]] = Future()
        try:
            theirs = self._client.submit(perform, batch, code_digest(), pure=False)
        except Exception:
            self._ask_scheduler()
            raise
        self._sent.add(theirs)
        theirs.add_done_callback(partial(self._hand_over, len(batch.cases), ours))
        return ours

    def _hand_over(self, cases: int, ours: Future[list[Outcome]], theirs: Any) -> None:
        from distributed import KilledWorker

        try:
            ours.set_result(theirs.result())
        except KilledWorker:
            ours.set_result([CRASHED] * cases)
        except InputError as error:
            ours.set_exception(InputError(f"--scheduler: {error}"))
        except BaseException as error:  # A cancelled future raises no Exception.
            ours.set_exception(self._failure(error))
        self._sent.discard(theirs)

    def _failure(self, error: BaseException) -> Exception:
        try:
            self._ask_scheduler()
        except StudyError as lost:
            return lost
        return InputError(
            f"--scheduler: the cluster failed ({type(error).__name__}: {error}). Check that the scheduler and the "
            "workers have ectplus installed. The same command then resumes."
        )

    def check(self) -> None:
        """Raise if the scheduler has gone, or has long had no workers. Keep `slots` up to date."""
        if time.monotonic() - self._asked_at < ASK_EVERY_S:
            return
        threads = self._ask_scheduler()
        self._asked_at = time.monotonic()
        self.slots = max(threads, 1)
        if threads:
            self._manned_at = time.monotonic()
        elif time.monotonic() - self._manned_at > WITHOUT_WORKERS_S:
            raise InputError(
                f"--scheduler: it has had no workers for {WITHOUT_WORKERS_S} s. Start some with `dask worker`."
            )

    def _ask_scheduler(self) -> int:
        """The number of its workers' threads."""
        with suppress(Exception):
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        raise LostSchedulerError(
            f"--scheduler: the dask scheduler at {self._address} was lost; once it runs again, the same command "
            "resumes from the days that were saved."
        )

    def close(self) -> None:
        with self._stack, suppress(Exception):
            self._client.close(timeout=CONNECT_S)
