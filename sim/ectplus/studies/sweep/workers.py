"""Running jobs on this machine's cores or on a dask cluster. Only a few jobs exist at any time."""

import gc
import os
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from ectplus.cores import end_with, usable_cores
from ectplus.errors import InputError
from ectplus.studies.sweep.jobs import Job, Outcome, perform

Outcomes = Generator[Outcome, None, None]
MOST_PER_CORE = 4
"""More processes than cores gain nothing, and each takes memory."""
CONNECT_S = 5
WITHOUT_WORKERS_S = 60
_CRASHED = "its worker process died, also on a further try. The case may need more memory than there is."


def worker_count(wanted: int | None, scheduler: str | None) -> int:
    """The processes to start on this machine for `--jobs`."""
    from joblib import cpu_count  # It also knows a container's share of the cores.

    if wanted is not None and (wanted < 1 or scheduler is not None):
        raise InputError("--jobs: give a number of processes from 1 up, or else --scheduler, or neither for all cores.")
    return min(wanted or min(cpu_count(), usable_cores()), MOST_PER_CORE * cpu_count())


def on_cores(jobs: Iterator[Job], workers: int) -> Outcomes:
    """A worker that dies takes the pool with it. The jobs then under way are tried singly, to find the culprit."""
    under_way: dict[str, Job] = {}

    def noted() -> Iterator[Job]:
        for job in jobs:
            under_way[job.key] = job
            yield job

    while True:
        with suppress(BrokenProcessPool):
            for outcome in _parallel(noted(), workers):
                del under_way[outcome.key]
                yield outcome
            return
        for key in list(under_way):
            try:
                yield from _parallel(iter([under_way.pop(key)]), workers)
            except BrokenProcessPool:
                yield Outcome(key, {}, _CRASHED)


def _parallel(jobs: Iterator[Job], workers: int) -> Outcomes:
    from joblib import Parallel, delayed, parallel_config

    inherited = os.getpid(), gc.get_threshold()
    with parallel_config("loky", inner_max_num_threads=1, initializer=_follow, initargs=inherited):
        pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    warnings.filterwarnings("ignore", r"\d+ tasks .* adjusting the input task iterator")  # said after Ctrl-C
    yield from pool(map(delayed(perform), jobs))


def _follow(parent: int, gc_thresholds: tuple[int, int, int]) -> None:
    """A worker keeps to one core, since the others have theirs."""
    os.environ["ECTPLUS_CORES"] = "1"
    gc.set_threshold(*gc_thresholds)
    end_with(parent)


def connect(address: str, stack: ExitStack) -> Any:
    """A client of the dask scheduler at `address`, which `stack` closes."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler: it needs dask. Install that with: pip install "dask[distributed]"') from None
    try:
        return stack.enter_context(Client(address, timeout=CONNECT_S, set_as_default=False))
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"--scheduler: no dask scheduler answers at {address!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints, as tcp://HOST:PORT."
        ) from None


def on_cluster(jobs: Iterator[Job], client: Any) -> Outcomes:
    """The scheduler gives the jobs of a lost worker to the others."""
    from distributed import KilledWorker, wait

    under_way: dict[Any, str] = {}
    manned_at = time.monotonic()
    try:
        while True:
            threads = sum(client.nthreads().values())
            for job in islice(jobs, max(2 * threads + 2 - len(under_way), 0)):
                under_way[client.submit(perform, job, pure=False)] = job.key
            if not under_way:
                return
            if threads:
                manned_at = time.monotonic()
            elif time.monotonic() - manned_at > WITHOUT_WORKERS_S:
                raise InputError(f"it has had no workers for {WITHOUT_WORKERS_S} s. Start some with `dask worker`.")
            with suppress(TimeoutError), client.as_current():
                wait(list(under_way), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in under_way if future.done()]:
                key = under_way.pop(future)
                try:
                    yield future.result()
                except KilledWorker:
                    yield Outcome(key, {}, _CRASHED)
    except InputError as error:
        raise InputError(f"--scheduler: {error}") from None
    except Exception as error:
        raise InputError(
            f"--scheduler: the cluster failed ({type(error).__name__}: {error}). Check that the scheduler runs, and "
            "that it and the workers have ectplus installed. The same command then resumes."
        ) from None
