"""A day is the same wherever and whenever it is simulated, and is simulated once."""

import gc
import os
import subprocess
import sys
import tracemalloc
from itertools import count

import pytest

import ectplus
from ectplus.cores import usable_cores
from ectplus.results.summary import figures
from ectplus.studies.runner import performing
from ectplus.studies.runner import runner as running
from ectplus.studies.runner.cases import Case
from ectplus.studies.runner.runner import Runner
from support.documents import small

MORNING = {"timetable.first": "06:30", "timetable.last": "06:40", "delays.dwell_mean_s": 15}


@pytest.fixture
def simulated_here(monkeypatch):
    days = []
    monkeypatch.setattr(performing, "run_day", lambda *a, run=performing.run_day, **k: days.append(1) or run(*a, **k))
    return days


@pytest.mark.skipif(usable_cores() < 2, reason="it needs two cores")
def test_one_core_and_two_write_the_same_bytes(tmp_path, monkeypatch, simulated_here):
    scenario, told = ectplus.load_scenario("line250", MORNING), {}
    monkeypatch.setattr(running, "WORTH_PROCESSES_S", 0)
    monkeypatch.setattr(running.Processes, "can_give_back", False)  # or this process would do it all
    for cores in "12":
        monkeypatch.setenv("ECTPLUS_CORES", cores)
        ectplus.simulate(scenario, progress=told.__setitem__).write(tmp_path / cores)
    assert len(simulated_here) == 3 + 1 and told == dict.fromkeys(("cruise", "smooth", "network"), 1.0)
    one, two = ({path.name: path.read_bytes() for path in (tmp_path / cores).rglob("*.*")} for cores in "12")
    assert one == two


def test_a_small_job_starts_no_process(simulated_here):
    ectplus.sweep(ectplus.load_scenario(small()), {"train.load": [0, 1]})
    assert len(simulated_here) == 4


@pytest.mark.parametrize("more", [{}, {"control.punctuality": 0.9, "delays.driver_error_pct": 3}])
def test_a_day_is_the_same_whichever_day_ran_before_it(more):
    scenario = ectplus.load_scenario("line250", MORNING | more)
    changes = [{}, {"delays.seed": 2}, {"seed": 3}, {"delays.dwell_mean_s": 40}]
    cases = [Case(scenario.replace(each), name, figures) for each in changes for name in ("smooth", "network")]

    def outcomes(cases):
        with Runner(jobs=1) as runner:
            return [outcome.value for outcome in runner.run(cases)]

    in_order = outcomes(cases)
    assert outcomes(cases[::-1])[::-1] == in_order and outcomes(cases[5:6]) == in_order[5:6]
    assert len({each["energy"]["grid_kwh"] for each in in_order}) == len(cases)


def test_a_seed_is_judged_by_retime_as_it_is_simulated_alone():
    scenario = ectplus.load_scenario("line250", MORNING | {"retime.passes": 1})
    judged = ectplus.retime(scenario).days.set_index(["timetable", "strategy", "seed"]).grid_kwh
    alone = ectplus.simulate(scenario.replace({"seed": 2, "control.punctuality": 0.92}), baseline=False)
    assert judged["published", "network", 2] == alone.summary["energy"]["grid_kwh"]


def test_a_change_of_price_simulates_nothing(simulated_here, tmp_path):
    scenario = ectplus.load_scenario(small(), {"tariff.energy_per_kwh": 10})
    first = ectplus.simulate(scenario).summary
    dearer = ectplus.simulate(scenario.replace({"tariff.energy_per_kwh": 30})).summary
    assert len(simulated_here) == 2 and dearer["energy"] == first["energy"]
    assert dearer["cost"]["total"] == round(30 * first["energy"]["grid_kwh"], 2)
    assert dearer["baseline_figures"]["cost"]["total"] == round(30 * first["baseline"]["grid_kwh"], 2)
    for prices in ([10, 20], [40]):
        rows = ectplus.sweep(scenario, {"tariff.energy_per_kwh": prices}, folder=tmp_path).sweep
        assert len(simulated_here) == 4 and rows.cost.tolist() == (rows.grid_kwh * prices).round(2).tolist()


def test_the_worth_of_returned_energy_is_the_one_price_that_steers_a_plan(simulated_here):
    inverter = {"supply.inverters.1000kw.substation": "S1", "tariff.energy_per_kwh": 1, "control.strategy": "smooth"}
    ectplus.sweep(small(), {"tariff.returned_per_kwh": [0, 1], "tariff.co2_kg_per_kwh": [0, 1]}, overrides=inverter)
    assert len(simulated_here) == 1 + 2


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_day_of_a_sweep_gets_a_fresh_copy_of_the_controller(jobs, tmp_path):
    def counting():
        asked = []
        return lambda departure: asked.append(1) or {"speed_kmh": 45 + 5 * len(asked)}

    scenario = ectplus.load_scenario(small())
    rows = ectplus.sweep(scenario, {"train.load": [0, 1]}, controller=counting(), jobs=jobs, folder=tmp_path).sweep
    days = [ectplus.simulate(scenario.replace({"train.load": load}), controller=counting()) for load in (0, 1)]
    assert rows.saving_share.tolist() == [day.summary["saving"]["share"] for day in days]
    assert [path.stem.partition("-")[2] for path in tmp_path.rglob("*.json")] == ["cruise"] * 2


def test_a_case_that_kills_its_worker_fails_alone():
    def fatal(departure):
        if departure.fastest_s > 150:
            os._exit(9)

    result = ectplus.sweep(small(), {"line.speed_limit_kmh": [80, 25, 70]}, controller=fatal, jobs=2)
    [failed] = result.summary["failed"]
    assert failed["case"] == "line.speed_limit_kmh=25" and "worker process died" in failed["error"]
    assert result.sweep["line.speed_limit_kmh"].tolist() == [80, 70]


def test_memory_stays_level_and_cases_are_drawn_only_a_little_ahead():
    scenario, drawn, held = ectplus.load_scenario(small()), count(), []
    cases = (Case(scenario.replace({"delays.seed": next(drawn)}), "flat-out", figures) for _ in range(100))
    with Runner(jobs=1) as runner:
        try:
            for done, _ in enumerate(runner.run(cases)):
                if done == 10:
                    tracemalloc.start()
                if done in (36, 84):
                    gc.collect()
                    held.append(tracemalloc.get_traced_memory()[0])
                    assert next(drawn) < done + 2 * running.AHEAD
        finally:
            tracemalloc.stop()
    assert held[1] - held[0] < 48 * 2000


def test_days_run_from_threads_on_a_python_that_cannot_fork():
    script = """if True:
        import os
        from concurrent.futures import ThreadPoolExecutor
        for name in ("memfd_create", "fork"):
            vars(os).pop(name, None)
        import ectplus
        from ectplus.studies.runner import runner
        runner.WORTH_PROCESSES_S = 0
        def day(seed):
            keys = {"timetable.first": "06:00", "timetable.last": "06:05", "control.strategy": "flat-out", "seed": seed}
            scenario = ectplus.load_scenario("delays", keys | {"delays.incidents": None})
            return ectplus.simulate(scenario).summary["saving"]
        with ThreadPoolExecutor(3) as pool:
            together = list(pool.map(day, (1, 2, 3)))
        assert together == [day(seed) for seed in (1, 2, 3)] and together[0] != together[1]"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")


def test_without_a_baseline_one_day_is_simulated_and_no_saving_is_claimed(simulated_here, tmp_path):
    scenario = ectplus.load_scenario(small(), {"control.strategy": "network"})
    alone = ectplus.simulate(scenario, baseline=False)
    assert len(simulated_here) == 1 and not {"saving", "baseline"} & alone.summary.keys()
    assert alone.summary["energy"] == ectplus.simulate(scenario).summary["energy"]
    alone.write(tmp_path, xlsx=True)
    assert ectplus.load_result(tmp_path).summary == alone.summary
    assert alone.chart("load", alone.views("load")[1]).data and "sections" in alone.charts
    assert "from the grid" in alone._repr_html_()
