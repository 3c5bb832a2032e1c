"""The unit of work: one day. Cases that need the same day, such as a baseline, share it."""

import gc
import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ectplus.engine.diagram import Diagram
from ectplus.engine.simulation import Day
from ectplus.errors import InputError
from ectplus.physics.kernel_cache import cache_root
from ectplus.railway.scenario import Scenario, driven
from ectplus.results.summary import figures, flattened
from ectplus.stages import watching
from ectplus.studies.days import run_days

Row = dict[str, Any]
Measure = Callable[[Day], Row]
"""Takes further figures from a day, which JSON can hold. Its repr must tell all that they depend on."""
_ONLY_WORDS = ("name", "assumptions", "notes", "source")
_NUMERICAL_LIBRARIES = ("numba", "numpy", "scipy", "simpy")


class Job(NamedTuple):
    """All that a worker needs. It names no file."""

    key: str
    """A digest of everything that decides the outcome."""
    scenario: Scenario
    strategy: str
    measure: Measure | None
    code: str


class Outcome(NamedTuple):
    """The figures of a day, or why there are none."""

    key: str
    row: Row
    error: str = ""
    bad_input: bool = False


def jobs_for(scenario: Scenario, strategies: list[str], measure: Measure | None) -> list[Job]:
    """The scenario's day under each strategy. Its own choice of strategy is blanked, since it decides none of them."""
    day = replace(driven(scenario, "cruise"), assumptions=(), notes=())
    # The rest of a line follows from its layout and the supply.
    content = [
        day.line.layout if each.name == "line" else getattr(day, each.name)
        for each in fields(day)
        if each.name not in _ONLY_WORDS
    ]
    shared = hashlib.sha256(repr((content, measure, code_digest(), _library_versions())).encode()).hexdigest()
    return [Job(f"{shared[:32]}-{strategy}", day, strategy, measure, code_digest()) for strategy in strategies]


def perform(job: Job) -> Outcome:
    """Runs on a worker. Whatever goes wrong spoils only this day."""
    if job.code != code_digest():
        raise InputError("a worker has another version of ectplus. Install the same one everywhere, and restart it.")
    gc.collect(1)  # the last day, which refers to itself
    try:
        with watching(None):
            day = run_days(Diagram(job.scenario), [job.strategy])[job.strategy]
        row = flattened(figures(day)) | (job.measure(day) if job.measure else {})
    except InputError as error:
        return Outcome(job.key, {}, " ".join(error.problems), bad_input=True)
    except Exception as error:
        return Outcome(job.key, {}, f"{job.strategy} ended with {type(error).__name__}: {error}")
    if row["failed_steps"]:
        return Outcome(job.key, {}, f"under {job.strategy} the load flow failed at {row['failed_steps']} steps.")
    return Outcome(job.key, row)


def compile_kernels(scenario: Scenario, strategies: list[str]) -> None:
    """Run a few trips here, so that the workers find the kernels on disk and do not each compile them."""
    if (root := cache_root()) is None:
        return
    middle = len(scenario.trips) // 2
    few = replace(scenario, trips=scenario.trips[max(middle - 2, 0) : middle + 2])
    few = replace(few, delays=few.delays.model_copy(update={"incidents": {}}))
    for job in jobs_for(few, strategies, None):
        done = root / "compiled" / f"{job.code[:16]}-{job.strategy}-{scenario.supply.model}-numba-{version('numba')}"
        if not done.exists() and not perform(job).error:
            with suppress(OSError):
                done.parent.mkdir(exist_ok=True)
                done.touch()


@cache
def code_digest() -> str:
    """The same for the same sources on any system."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith(("models/", "scenarios/")):  # Only an installed package holds these.
            digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _library_versions() -> tuple[str, ...]:
    return tuple(map(version, _NUMERICAL_LIBRARIES))
