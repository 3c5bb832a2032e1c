"""The circuit at one instant: against closed forms, published figures and ngspice."""

import csv
import shutil
from collections import Counter
from math import sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

from ectplus.errors import InputError
from ectplus.physics.supply.newton import solve_instant
from ectplus.physics.supply.wiring import wire_up
from ectplus.railway.line import build_line
from support import DATA, needs_data
from support.railways import layout_of, supply_of
from support.snapshots import (
    Load,
    Netlist,
    Snapshot,
    difference_v,
    features,
    load,
    long_snapshots,
    ngspice_voltages,
    our_voltages,
    random_snapshots,
    run_ngspice,
)

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice, the solver to compare with, is absent")
NO_LOAD_V, INTERNAL_OHM, OHM_KM = 3570, 0.1, 0.0613 + 0.011
"""Those of the bundled 3 kV supply."""


def volts(trains, kms=(0,), length_km=10, tracks=(), **changes):
    """At the trains, and then at the substations."""
    supply = supply_of(kms, **changes)
    return our_voltages(Snapshot(build_line(layout_of([0, length_km], tracks=tracks), supply), supply, trains))


def at(km, rising=True, **powers):
    return Load("main", km, rising, **powers)


def fed_v(ohm, watts, source_v=NO_LOAD_V):
    """The higher root of V (source - V) / R = P."""
    return (source_v + sqrt(source_v**2 - 4 * ohm * watts)) / 2


def test_one_train_fed_from_one_end():
    train_v, busbar_v = volts([at(6, traction_w=2e6)])
    assert train_v == pytest.approx(fed_v(INTERNAL_OHM + 6 * OHM_KM, 2e6), abs=1e-3)
    assert busbar_v == pytest.approx(NO_LOAD_V - INTERNAL_OHM * 2e6 / train_v, abs=1e-3)


def test_a_closed_cabin_joins_both_tracks():
    closed = volts([at(5, traction_w=3e6)], (0, 10))[0]
    assert closed == pytest.approx(fed_v((INTERNAL_OHM + 5 * OHM_KM / 2) / 2, 3e6), abs=1e-3)


def test_past_an_open_cabin_only_the_rails_run_on():
    # The current returns by 4 km of its own rails, and by 16 km round the far substation's bond and the other track.
    opened = volts([at(4, traction_w=3e6)], (0, 10), cabins_closed=False)
    assert opened[0] == pytest.approx(fed_v(INTERNAL_OHM + 4 * 0.0613 + 4 * 16 / 20 * 0.011, 3e6), abs=1e-2)
    assert opened[1] < NO_LOAD_V - 50 and opened[2] > NO_LOAD_V - 1e-3


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_each_track_has_a_conductor(count):
    # They are joined at both ends of the 6 km to the cabin.
    tracks = [{"from_km": 0, "to_km": 10, "count": count}]
    train_v = volts([at(6, traction_w=2e6)], tracks=tracks, cabins=[{"km": 6}])[0]
    assert train_v == pytest.approx(fed_v(INTERNAL_OHM + 6 * OHM_KM / count, 2e6), abs=1e-2)


def test_a_stretch_may_have_its_own_resistance():
    train_v = volts([at(6, traction_w=2e6)], resistances=[{"from_km": 8, "to_km": 2, "ohm_km": 0.02}])[0]
    assert train_v == pytest.approx(fed_v(INTERNAL_OHM + 2 * OHM_KM + 4 * 0.02, 2e6), abs=1e-2)


@pytest.mark.parametrize(
    ("ends", "words"),
    [([(1, 5), (4, 7)], "both cover km 4 to 5"), ([(3, 3)], "has no length"), ([(12, 15)], "off the line")],
)
def test_faulty_rows_of_resistance_are_named(ends, words):
    with pytest.raises(InputError, match=f"supply.resistances: .*{words}"):
        volts([], resistances=[{"from_km": low, "to_km": high, "ohm_km": 0.1} for low, high in ends])


def test_a_substation_out_of_service_still_joins_the_tracks():
    train_v = volts([at(10, traction_w=2e6)], (0, 10), out_of_service=["S2"])[0]
    assert train_v == pytest.approx(fed_v(INTERNAL_OHM + 10 * OHM_KM / 2, 2e6), abs=1e-3)


def test_with_nobody_to_take_it_regeneration_raises_the_line_to_the_end_of_its_taper():
    assert volts([at(3, offered_w=1e6)], (0, 10)) == pytest.approx([3900] * 3, abs=1e-3)


def test_with_every_diode_blocked_the_taper_gives_just_what_the_other_train_takes():
    assert volts([at(3, offered_w=2e6), at(3, traction_w=0.5e6)]) == pytest.approx([3900 - 200 / 4] * 3, abs=1e-2)


def test_more_than_the_line_can_carry_is_cut_by_the_taper():
    ohm, watts = INTERNAL_OHM + 10 * OHM_KM, 2e7
    assert watts > NO_LOAD_V**2 / (4 * ohm)
    # The greatest current falls in a straight line, so the train acts as 2,000 V behind a resistance.
    train_ohm = (2700 - 2000) / (watts / 2700)
    expected = 2000 + (NO_LOAD_V - 2000) * train_ohm / (ohm + train_ohm)
    assert volts([at(10, traction_w=watts)])[0] == pytest.approx(expected, abs=1e-2)
    assert volts([at(10, traction_w=watts / 2, full_power_w=watts)])[0] == pytest.approx(expected, abs=1e-2)


def test_a_train_that_asks_for_less_than_its_greatest_current_is_not_cut():
    train_v = volts([at(10, traction_w=3.4e6, full_power_w=8e6)])[0]
    assert train_v < 2500 and train_v == pytest.approx(fed_v(INTERNAL_OHM + 10 * OHM_KM, 3.4e6), abs=1e-2)


def test_the_taper_limits_only_what_a_store_on_board_leaves_to_the_line():
    train_v = volts([at(10, traction_w=8e6, discharge_w=4.6e6)])[0]
    assert train_v == pytest.approx(fed_v(INTERNAL_OHM + 10 * OHM_KM, 3.4e6), abs=1e-2)


@pytest.mark.parametrize("discharge_v", [2200, 2350, 2500, 2650])
def test_a_store_that_starts_within_the_taper_is_solved_from_any_start(discharge_v):
    ohm = INTERNAL_OHM + 10 * OHM_KM

    def unbalanced_a(v):
        asked_w = 6e6 - 4e6 * np.interp(v, (discharge_v - 130 / 8, discharge_v), (1, 0))
        return (NO_LOAD_V - v) / ohm - min(asked_w / v, 8e6 / 2700 * (v - 2000) / 700)

    supply = supply_of()
    train = at(10, traction_w=6e6, discharge_w=4e6, full_power_w=8e6)
    snapshot = Snapshot(build_line(layout_of([0, 10]), supply), supply, [train])
    for start_v in (1500, 2100, 2400, 2690, 3899):
        wiring = wire_up(snapshot.line.feeding, supply, 1)
        nodes = wiring.circuit.nodes
        load(wiring, snapshot)
        nodes["v"] = start_v
        nodes["discharge_v"] = discharge_v
        assert solve_instant(wiring.circuit, 0)
        assert nodes["v"][0] == pytest.approx(brentq(unbalanced_a, 2000, 2700), abs=1e-2)


def test_auxiliaries_that_the_line_cannot_carry_act_as_a_resistance():
    ohm, load_ohm = INTERNAL_OHM + 10 * OHM_KM, 2000**2 / 2e7
    assert volts([at(10, auxiliary_w=2e7)])[0] == pytest.approx(NO_LOAD_V * load_ohm / (ohm + load_ohm), abs=1e-2)


@pytest.mark.parametrize("watts", np.geomspace(1e-5, 1e-2, 7))
def test_a_load_of_next_to_nothing_behind_blocked_diodes_converges(watts):
    # The collapse in the first section makes the solver start again from the highest voltage, in both.
    trains = [at(4, auxiliary_w=2e7), at(8, traction_w=watts)]
    sagging_v, idle_v, *_ = volts(trains, (0, 10), cabins_closed=False, rail_ohm_km=0)
    assert sagging_v < 1950 and NO_LOAD_V - 1e-3 < idle_v < 3900


def test_two_substations_at_one_junction_are_refused():
    stops = [("A", 0, "main"), ("J", 5, "main"), ("J", 0, "side"), ("B", 2, "side")]
    layout = layout_of([], stops=[{"name": name, "km": km, "branch": branch} for name, km, branch in stops])
    both = [{"name": "S1", "km": 5}, {"name": "S2", "km": 0, "branch": "side"}]
    with pytest.raises(InputError, match="2 stand at km 5 of main, a junction"):
        build_line(layout, supply_of(substations=both))


@needs_data
def test_the_published_voltages_of_a_1000_a_load():
    # The thesis has one track, so each of our two has twice its resistance, and a closed cabin joins them at the load.
    values = {"no_load_v": 3571.25, "internal_ohm": 0.07372, "feeder_ohm": 0.05138, "rail_ohm_km": 0}
    values |= {"catenary_ohm_km": 2 * 0.072043, "traction_none_v": 1800, "traction_full_v": 1900}

    def under_1000_a(km, kms):
        cabins = [] if km in kms else [{"km": km}]

        def solved(watts):
            return volts([at(km, traction_w=watts)], kms, 20, cabins=cabins, **values)

        return solved(brentq(lambda watts: watts - 1000 * solved(watts)[0], 1.9e6, 3.6e6, xtol=0.1))

    rows = list(csv.DictReader((DATA / "load-flow" / "linear-3kv.csv").read_text().splitlines()))
    errors_v = []
    for km, one_sided_v, two_sided_v, amps in (map(float, row.values()) for row in rows):
        train_v, busbar_v, _ = under_1000_a(km, (0, 20))
        errors_v += [under_1000_a(km, (0,))[0] - one_sided_v, train_v - two_sided_v]
        assert (3571.25 - busbar_v) / 0.07372 == pytest.approx(amps, abs=0.05)
    print(f"{len(errors_v)} voltages, off by {np.abs(errors_v).max():.3f} V at most")
    assert len(errors_v) == 22 and np.abs(errors_v).max() < 0.1


@needs_data
@needs_ngspice
def test_the_two_train_circuit(tmp_path):
    values = {"no_load_v": 3300, "internal_ohm": 0.15, "regeneration_full_v": 3600, "rail_ohm_km": 0}
    trains, cabins = [at(3, traction_w=2e6), at(5, offered_w=1.5e6)], [{"km": 3}, {"km": 5}]
    a, b, s1, s2 = volts(trains, (0, 8), 8, cabins=cabins, catenary_ohm_km=2 * 0.06, **values)
    theirs = run_ngspice(shutil.copyfile(DATA / "load-flow" / "two-trains.cir", tmp_path / "two-trains.cir"))
    print(f"off by {np.abs(theirs - [s1, a, b, s2]).max():.3f} V at most")
    assert [s1, a, b, s2] == pytest.approx(theirs, abs=0.1)


@pytest.fixture(scope="module")
def snapshots():
    return list(random_snapshots(seed=1, railways=100, each=6))


@needs_ngspice
def test_random_snapshots_agree_with_ngspice(snapshots, tmp_path):
    theirs = ngspice_voltages([Netlist(snapshot) for snapshot in snapshots], tmp_path)
    errors_v = [difference_v(each, our_voltages(each), v) for each, v in zip(snapshots, theirs, strict=True)]
    counts = Counter(name for each, v in zip(snapshots, theirs, strict=True) for name in features(each, v))
    print(f"{len(errors_v)} snapshots, off by {max(errors_v):.4f} V at most; {dict(counts)}")
    assert len(errors_v) >= 500 and max(errors_v) < 0.5
    for name in ("two tracks", "branch", "all diodes blocked", "overload", "outage", "inverter", "wayside store"):
        assert counts[name] >= 20, name
    for name in ("single track", "middle track", "fast track", "one-way track", "own resistance"):
        assert counts[name] >= 20, name
    assert counts["store on board"] >= 20 and counts["open cabin"] >= 20
    assert counts["low voltage without a cut"] >= 20


def test_long_lines_with_empty_stretches_are_solved_from_any_start():
    blocked, differences_v = 0, []
    for snapshot in long_snapshots(seed=2, railways=8, each=4):
        usual, from_above = (our_voltages(snapshot, v) for v in (None, snapshot.supply.regeneration_none_v - 1))
        blocked += "all diodes blocked" in features(snapshot, usual)
        differences_v.append(difference_v(snapshot, from_above, usual))
    # One has two stable solutions: its 425 kW of braking cover a load of 405 kW and the loss only at a high voltage.
    assert blocked and sorted(differences_v)[-2] < 0.05


@needs_ngspice
def test_long_lines_agree_with_ngspice(tmp_path):
    long = list(long_snapshots(seed=3, railways=2, each=1))
    for snapshot, theirs in zip(long, ngspice_voltages(list(map(Netlist, long)), tmp_path), strict=True):
        assert difference_v(snapshot, our_voltages(snapshot), theirs) < 0.5


def test_the_solution_does_not_depend_on_the_step_before(snapshots):
    for snapshot in snapshots[::3]:
        supply, usual = snapshot.supply, our_voltages(snapshot)
        for start_v in (0.6 * supply.traction_none_v, supply.regeneration_none_v - 1):
            assert difference_v(snapshot, our_voltages(snapshot, start_v), usual) < 0.05
