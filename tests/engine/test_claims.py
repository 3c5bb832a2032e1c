"""What spares a day time and memory must not change it."""

from collections import Counter

import numpy as np
import pytest

from ectplus.engine.claims import Claims
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies import strategy_named
from ectplus.results.summary import figures
from support.railways import day_of, layout_of, railway, random_railway, trip


def times(day):
    return np.array([(each.departure_s, each.driving.duration_s, each.signal_checks) for each in day.records])


def crowded(seed):
    """Expresses run up behind stopping trains, and can pass them only at stops."""
    random = np.random.default_rng(seed)
    services = [("ABCDE", 130, 60), ("AE", 420, 0), ("BCE", 220, 30)]
    trips = [trip(f"T{i}", services[i % 3][0], random.uniform(0, 900), *services[i % 3][1:]) for i in range(12)]
    return railway(layout_of([0, 1.5, 3, 4.5, 6], platforms=2, block_m=200), trips)


def test_taking_blocks_early_changes_no_time(monkeypatch):
    """A day with a sag is left out, since there it matters a little when the monitor looks."""
    met, give_back = Counter(), Claims.give_back
    monkeypatch.setattr(Claims, "give_back", lambda *given: met.update(["given back"]) or give_back(*given))
    scenarios = [random_railway(seed, tracks=seed % 2) for seed in range(8)] + list(map(crowded, range(6)))
    early = [day_of(scenario, "cruise") for scenario in scenarios]
    monkeypatch.setattr(Claims, "take_early", lambda claims, path: next(iter(path.blocks[claims.next :]), None))
    for scenario, day in zip(scenarios, early, strict=True):
        if not day.accounts.ledger["unserved"].any():
            assert times(day) == pytest.approx(times(day_of(scenario, "cruise")), abs=1e-6)
            met["checks"] += times(day)[:, 2].sum()
    assert met["given back"] > 10 and met["checks"] > 100


def test_a_day_that_is_not_shown_has_the_same_figures(monkeypatch):
    monkeypatch.setattr("ectplus.engine.monitor.FIRST_EXCHANGES", 4)
    trips = [trip(f"{stops}{i}", stops, 170 * i + 45 * len(stops)) for i in range(12) for stops in ("ABC", "CB")]
    diagram = diagram_of(railway(layout_of([0, 1, 2]), trips))
    shown, hidden = (run_day(diagram, strategy_named("cruise"), shown=shown) for shown in (True, False))
    assert figures(hidden) == figures(shown)
    assert len(shown.accounts.exchanges) > 8
    assert shown.accounts.exchanges["delivered"].sum() == pytest.approx(shown.accounts.ledger["exchanged"].sum())
    assert not (len(hidden.accounts.exchanges) or any(len(each.driving.profile) > 1 for each in hidden.records))
