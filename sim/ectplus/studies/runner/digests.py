"""Telling days apart by all that decides their outcome, and by nothing else."""

import hashlib
import pickle
import uuid
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ectplus.engine.laying_out import SHAPE_A_DIAGRAM
from ectplus.railway.scenario import Scenario
from ectplus.studies.runner.cases import Case

_DECIDE_NO_DAY = ("name", "assumptions", "notes", "source", "published", "hours_s", "document", "retime")
_NUMERICAL_LIBRARIES = ("numba", "numpy", "scipy", "simpy")


class Digests:
    """The cases of a study share most of their parts, so the digest of each part's last value is remembered."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[object, str]] = {}
        self._study = uuid.uuid4().hex

    def of_diagram(self, scenario: Scenario) -> str:
        return _digest([self._of_part(name, scenario) for name in SHAPE_A_DIAGRAM])

    def of_day(self, case: Case) -> str:
        """Cases with the same digest have the same outcome, but for its prices.

        A controller's code cannot be told from outside, so its days are like none of another study.
        """
        scenario = case.scenario
        parts = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
        for name in (*_DECIDE_NO_DAY, *SHAPE_A_DIAGRAM):
            del parts[name]
        parts["control"] = scenario.control.model_dump(exclude={"strategy", "advice"})
        parts["tariff"] = _steering_price(case)
        parts["driver"] = scenario.driver if "driver" in case.traits.reads else None
        parts["advice"] = self._of_part("advice", scenario) if "control.advice" in case.traits.reads else None
        parts["controller"] = self._study if case.own_strategy else None
        parts["kept"] = (case.stays_here, case.is_shown) if case.measure is None else _measure_digest(case)
        return f"{_digest((self.of_diagram(scenario), parts, code_digest(), _versions()))}-{case.strategy}"

    def _of_part(self, name: str, scenario: Scenario) -> str:
        # The rest of a line follows from its layout and the supply.
        part = scenario.line.layout if name == "line" else getattr(scenario, name)
        if name not in self._last or self._last[name][0] is not part:
            self._last[name] = (part, _digest(part))
        return self._last[name][1]


def _measure_digest(case: Case) -> str:
    return hashlib.sha256(pickle.dumps(case.measure)).hexdigest()


def _steering_price(case: Case) -> float | None:
    """Prices change a day in one way only: where there are inverters, plans weigh a returned kWh by its worth."""
    steers = case.traits.uses_menu and any(case.scenario.supply.return_efficiencies)
    return case.scenario.tariff.returned_worth if steers else None


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]


@cache
def code_digest() -> str:
    """The same for the same sources on any system."""
    package = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith(("models/", "scenarios/")):  # Only an installed package holds these.
            digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _versions() -> tuple[str, ...]:
    return tuple(map(version, _NUMERICAL_LIBRARIES))
