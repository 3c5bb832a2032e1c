"""Days on several cores."""

import os

import pytest

import ectplus
from ectplus import cores
from ectplus.results import result
from ectplus.studies import days

pytestmark = pytest.mark.skipif(not cores.can_fork(), reason="it needs Linux and two cores")


def test_one_core_and_two_write_the_same_bytes(tmp_path, monkeypatch):
    settings = {"timetable.first": "06:30", "timetable.last": "06:40", "delays.dwell_mean_s": 15}
    scenario, forks, told = ectplus.load_scenario("line250", settings), [], {}
    monkeypatch.setattr(days, "FEWEST_RUNS_ASIDE", 0)
    monkeypatch.setattr(result, "FEWEST_RUNS_ASIDE", 0)
    monkeypatch.setattr(os, "fork", lambda fork=os.fork: forks.append(os.environ["ECTPLUS_CORES"]) or fork())
    # A copy that fails has its work done again here, which would hide it.
    simulated_here = []
    monkeypatch.setattr(days, "run_day", lambda *a, run=days.run_day, **k: simulated_here.append(1) or run(*a, **k))
    for count in "12":
        monkeypatch.setenv("ECTPLUS_CORES", count)
        ectplus.simulate(scenario, progress=told.__setitem__).write(tmp_path / count)
    assert forks == ["2"] * 4 and len(simulated_here) == 3 + 1
    assert len(told) == 3 and set(told.values()) == {1.0}
    one, two = ({path.name: path.read_bytes() for path in (tmp_path / count).iterdir()} for count in "12")
    assert one == two


def test_work_whose_copy_dies_is_done_here_and_its_error_is_raised_here():
    home = os.getpid()
    assert cores.Aside(os.getpid, fork=True).result() != home
    assert cores.Aside(lambda: home if os.getpid() == home else os._exit(9), fork=True).result() == home
    with pytest.raises(ZeroDivisionError):
        cores.Aside(lambda: 1 / 0, fork=True).result()
