"""Remembering the stages of building a scenario, so that a changed scenario redoes only what is stale."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Value = TypeVar("Value")


class _Built(NamedTuple):
    uses: object
    value: Any


class Stages:
    """What was built for one scenario. Each stage is kept with all that it used, and serves while that is the same.

    A changed scenario starts with the stages of the one that it was made from. All scenarios that stem from one also
    share the newest build of each stage, since the cases of a study tend to be like the case before them.
    """

    def __init__(self, earlier: "Stages | None" = None) -> None:
        self._own: dict[str, _Built] = dict(earlier._own) if earlier else {}
        self._newest: dict[str, _Built] = earlier._newest if earlier else {}

    def get(self, stage: str, uses: object, build: Callable[[], Value]) -> Value:
        """The stage's value. `build` must depend on nothing but `uses`, and nobody may change what it returns."""
        for known in (self._own.get(stage), self._newest.get(stage)):
            if known and known.uses == uses:
                self._own[stage] = known
                return known.value
        built = _Built(uses, build())
        self._own[stage] = built
        self._newest[stage] = built
        return built.value

    def __getstate__(self) -> dict[str, Any]:
        """A pickled scenario leaves its relatives' stages behind."""
        return {"_own": self._own, "_newest": {}}
