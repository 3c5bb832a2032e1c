"""The pair problem against closed forms and the paper, and the `pair` command."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from ectplus.errors import InputError
from ectplus.inputs.scenario.loading import load_scenario
from ectplus.optimise.pair.problem import Meeting, Problem, credit, evaluate
from ectplus.optimise.pair.steady_runs import SteadyRuns
from ectplus.physics.train.course import course_of
from ectplus.physics.train.vehicle import vehicle_of
from ectplus.railway.track import Piece, Track
from ectplus.studies.pair.figures import FIGURES, draw_figure
from ectplus.studies.pair.study import outcome, overlap_case, study_pair
from support import DATA, ectplus, ideal_train, needs_data

MASS_KG = 1e5
LEVEL = (Piece(2000.0, 0.0, 50.0),)
ZABIANKA = "Gdańsk Żabianka AWFiS", "Sopot Wyścigi"


def ideal_runs(pieces=LEVEL, **changes):
    vehicle, track = vehicle_of(ideal_train(**changes)), Track.through([pieces])
    return SteadyRuns(vehicle, course_of(track, vehicle, 0.0, 2000.0, 0.1), track, 20.0)


def ideal_pair(offset_s, a_ms=20.0, phi=0.8, fall=0.0, start_m=2000.0, pieces=LEVEL, **changes):
    """A draws m t for `a_ms` seconds. B takes 130 s at 20 m/s, and offers m / 4 times the time left in its last 40."""
    a, b = ideal_runs(**changes).at(a_ms), ideal_runs(pieces, **changes).at(20.0)
    return Problem(a, b, Meeting(130.0 - offset_s, start_m, -1.0, phi, fall, 0.6))


def terms(problem):
    return evaluate(problem, 0, 0)[0]


@pytest.fixture(scope="module")
def paper():
    return load_scenario("paper")


def test_every_term_has_its_closed_form():
    # t and 0.2 (12 - t) cross at t = 2, which leaves a triangle 12 wide and 2 high.
    found = terms(ideal_pair(12.0))
    assert found.traction_j == pytest.approx(MASS_KG * (20**2 + 12**2) / 2, rel=1e-4)
    assert found.recovered_j == pytest.approx(MASS_KG * 200)
    assert found.exchanged_j == pytest.approx(MASS_KG * 12, rel=1e-3)
    assert found.net_j == pytest.approx(MASS_KG * 260, rel=1e-4)
    assert found.objective_j == pytest.approx(MASS_KG * (0.6 * 260 - 0.4 * 200), rel=1e-3)


def test_efficiencies_and_own_auxiliaries_come_before_the_exchange():
    # A draws 2 t. B offers 0.125 (12 - t) - 0.25, and 0.8 of that is 0.1 (10 - t).
    found = terms(ideal_pair(12.0, traction_efficiency=0.5, regeneration_efficiency=0.5, auxiliary_kw=25))
    assert found.exchanged_j == pytest.approx(MASS_KG * 10 * (2 / 2.1) / 2, rel=2e-3)
    assert found.recovered_j == pytest.approx(MASS_KG * 100)
    assert found.traction_j == pytest.approx(MASS_KG * 544, rel=1e-4)


@pytest.mark.parametrize("start_m", [2000.0, 3000.0, 9000.0])
def test_phi_falls_with_distance_but_not_below_zero(start_m):
    t = np.linspace(0, 12, 12_001)
    distance_m = abs((start_m - t**2 / 2) - (2000 - (12 - t) ** 2 / 4))
    expected = np.trapezoid(np.minimum((0.8 - 5e-4 * distance_m).clip(0) * (12 - t) / 4, t), t)
    assert terms(ideal_pair(12.0, fall=5e-4, start_m=start_m)).exchanged_j == pytest.approx(MASS_KG * expected, 2e-3)


def test_nothing_is_exchanged_until_b_is_in_the_section():
    pieces = Piece(1991.0, 0.0, 50.0, section="far"), Piece(9.0, 0.0, 50.0, section="near")
    assert terms(ideal_pair(12.0, pieces=pieces)).exchanged_j == pytest.approx(MASS_KG * 0.2 * 6**2 / 2, rel=1e-3)


def test_credited_power_is_not_credited_again():
    problem = ideal_pair(12.0)
    flows = evaluate(problem, 0, 0)[1]
    # After the first pair, A still wants 1.2 (t - 2), and B could still deliver 1.2 (2 - t).
    second_b = terms(problem._replace(to_a=credit([(flows, 0.0)], "received_w")))
    second_a = terms(problem._replace(from_b=credit([(flows, 0.0)], "sent_w")))
    assert second_b.exchanged_j == pytest.approx(MASS_KG * 10 * (12 / 7) / 2, rel=2e-3)
    assert second_a.exchanged_j == pytest.approx(MASS_KG * 2 * (12 / 11) / 2, rel=5e-3)


def test_a_run_that_is_also_an_a_counts_what_its_start_receives():
    problem = ideal_pair(12.0)
    found = terms(problem._replace(to_b=credit([(evaluate(problem, 0, 0)[1], -118.0)], "received_w")))
    assert found.received_j == pytest.approx(MASS_KG * 12, rel=2e-3)
    assert found.cost_j == pytest.approx(found.objective_j - 0.6 * found.received_j)


@pytest.mark.parametrize(("offset_s", "case"), [(61, 0), (50, 1), (49, 1), (47, 2), (21, 2), (19, 3), (1, 3), (-1, 0)])
def test_overlap_cases(offset_s, case):
    # B begins to brake at offset - 40 and then delivers 8 m, which A draws from t = 8.
    assert overlap_case(ideal_pair(float(offset_s))) == case


def test_the_speeds_fill_the_window_and_keep_to_it():
    runs = ideal_runs()
    choices = runs.within(runs.speeds(120.0, 140.0)).runs
    assert choices["arrives_s"] == pytest.approx(2000 / choices["speed_ms"] + 1.5 * choices["speed_ms"])
    assert 139.99 < choices["arrives_s"][0] <= 140 and 120 <= choices["arrives_s"][-1] < 120.01
    assert -np.diff(choices["arrives_s"]).min() < 0.08


def test_a_window_that_cannot_be_made_leaves_only_flat_out():
    runs = ideal_runs()
    assert runs.within(runs.speeds(50.0, 70.0)).runs["arrives_s"] == pytest.approx([12_000**0.5])


@needs_data
@pytest.mark.parametrize("name", ["table5.csv", "table5-rest.csv"], ids=["seen in the fit", "nothing fitted"])
def test_table_5_at_the_printed_speeds(paper, name):
    with (DATA / "paper" / name).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        speeds = float(row["speed_a_kmh"]), float(row["speed_b_kmh"])
        ours = outcome(study_pair(paper, row["stop"], row["b_comes_from"], float(row["arrival_b"][-2:]), speeds).answer)
        assert ours.recovered_kwh == pytest.approx(float(row["e_r_kwh"]), rel=0.05), row
        if row["arrival_b"] != "05:58:03":
            assert ours.net_kwh == pytest.approx(float(row["e_p_kwh"]), rel=0.10), row
            assert ours.exchanged_kwh == pytest.approx(float(row["e_rs_kwh"]), rel=0.15, abs=0.1), row


def test_the_papers_worked_example(paper):
    # Section 4.1: arrivals from 26 to 38 s, the best at 5.4909 h with 65.37 km/h, and moved 2.2 s by the weights.
    def best(w1):
        weighted = replace(paper, control=paper.control.model_copy(update={"w1": w1}))
        return outcome(study_pair(weighted, *ZABIANKA, 38.0).answer)

    assert best(0.6).offset_s == pytest.approx((5.4909 * 3600) % 60, abs=0.5)
    assert best(0.6).speed_b_kmh == pytest.approx(65.37, abs=1.5)
    assert best(0.0).offset_s == pytest.approx(26.0, abs=0.01)
    assert best(1.0).offset_s - best(0.0).offset_s == pytest.approx(2.2, abs=0.7)


def test_the_paper_scenario_fits_nothing_but_gradients(paper):
    assert [each.key for each in paper.assumptions if each.label == "fitted"] == ["line.gradients"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Warszawa", "Sopot", 20.0), "--at: .* has no stop called"),
        (("Stocznia", "Sopot", 20.0), "could be Gdańsk Stocznia or Gdynia Stocznia"),
        (("Rumia", "Sopot", 20.0), "--from: no train runs .* Choose Rumia Janowo"),
        (("Sopot", "Sopot", 20.0), "--from: no train runs"),
        ((*ZABIANKA, float("nan")), "--offset-s: nan"),
        ((*ZABIANKA, 20.0, (0.0, 50.0)), "--speed-a: 0"),
        ((*ZABIANKA, 20.0, (50.0, float("inf"))), "--speed-b: inf"),
    ],
)
def test_bad_input_is_named(paper, arguments, message):
    with pytest.raises(InputError, match=message):
        study_pair(paper, *arguments)


def test_a_run_outside_the_timetable_can_be_evaluated_but_not_optimised(paper):
    one_interstation = replace(paper, trips=paper.trips[:1])
    given = (*ZABIANKA, 27.0, (50.0, 65.0))
    assert outcome(study_pair(one_interstation, *given).answer) == outcome(study_pair(paper, *given).answer)
    with pytest.raises(InputError, match="no arrival window"):
        study_pair(one_interstation, *ZABIANKA, 27.0)


def test_a_stall_is_bad_input(paper):
    weak = replace(paper, trains={"train": paper.trains["train"].model_copy(update={"max_force_kn": 5})})
    with pytest.raises(InputError, match="kN of tractive effort"):
        study_pair(weak, "Sopot Kamienny Potok", "Sopot", 20.0)


def test_figures_without_a_window_or_an_exchange(tmp_path):
    study = study_pair(load_scenario("line250", {"reserve.early_s": 0, "reserve.late_s": 0}), *ZABIANKA, -50.0)
    assert outcome(study.answer).exchanged_kwh == 0
    for name in ("power.png", "surface.png"):
        draw_figure(study, name, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_the_command_prints_only_json_and_writes_every_figure(tmp_path):
    arguments = "--at", "zabianka", "--from", "SOPOT WYŚCIGI", "--offset-s", 27, "--speed-a", 50.33, "--speed-b", 65.37
    done = ectplus("pair", "paper", *arguments, "--set", "control.w1=0.7", "--json", "--out", "out", cwd=tmp_path)
    found = json.loads(done.stdout)
    assert found == json.loads((tmp_path / "out" / "pair.json").read_text(encoding="utf-8"))
    assert (found["at"], found["speed_a_kmh"], found["speed_b_kmh"]) == (ZABIANKA[0], 50.33, 65.37)
    assert (found["offset_s"], found["overlap_case"]) == (27, 2)
    assert found["exchanged_kwh"] == pytest.approx(5.8775, rel=0.15)
    assert found["objective_kwh"] == pytest.approx(0.7 * found["net_kwh"] - 0.3 * found["recovered_kwh"], abs=1e-5)
    assert {path.name for path in (tmp_path / "out").glob("*.png")} == set(FIGURES)


def test_the_command_wants_both_speeds_or_neither(tmp_path):
    done = ectplus("pair", "--at", "Sopot", "--from", ZABIANKA[1], "--offset-s", 20, "--speed-a", 50, cwd=tmp_path)
    assert done.returncode == 2 and "Give both" in done.stderr
