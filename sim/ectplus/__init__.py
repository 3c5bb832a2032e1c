"""Simulate a whole day of energy on a DC railway.

    result = ectplus.simulate(ectplus.load_scenario("line250"))

The names in `__all__` are the public interface. Everything in the subpackages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ectplus.errors import InputError, StudyError

if TYPE_CHECKING:
    from ectplus.inputs.scenario.loading import load_scenario
    from ectplus.railway.scenario import Scenario
    from ectplus.results.result import Result
    from ectplus.results.stored import load_result
    from ectplus.studies.calibrate import calibrate
    from ectplus.studies.compare import compare
    from ectplus.studies.day import simulate
    from ectplus.studies.retime import retime
    from ectplus.studies.sweep import sweep

__version__ = "1.0.0"
__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "StudyError",
    "calibrate",
    "compare",
    "load_result",
    "load_scenario",
    "retime",
    "simulate",
    "sweep",
]

# Imported on first use, so that `ectplus --help` loads no numerical library.
_HOMES = {
    "Scenario": "railway.scenario",
    "Result": "results.result",
    "calibrate": "studies.calibrate",
    "compare": "studies.compare",
    "load_result": "results.stored",
    "load_scenario": "inputs.scenario.loading",
    "retime": "studies.retime",
    "simulate": "studies.day",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ectplus' has no attribute {name!r}")
    return getattr(import_module(f"ectplus.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
