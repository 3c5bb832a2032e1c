"""A user's function as the controller. The ideal train takes 1000/v + 1.5 v for a kilometre at a top speed v."""

import pytest

import ectplus
from ectplus.railway.control import Control, Delays
from support.railways import layout_of, railway, trip

HELD = Delays(incidents={"held": {"stop": "C", "at_s": 0, "duration_s": 100}})


def two_trips(**settings):
    trips = [trip("out", "ABC", 0, run_s=120, dwell_s=30), trip("in", "CB", 40, run_s=120)]
    return railway(layout_of([0, 1, 2]), trips, **settings)


def told(**settings):
    departures = []
    ectplus.simulate(two_trips(**settings), controller=departures.append)
    return {(each.trip, each.from_stop): each for each in departures}


def test_each_form_of_answer_is_driven_and_measured_against_cruise():
    answers = {"A": {"speed_kmh": 36}, "B": "km 1: accelerate to 72 km/h", "C": None}
    result = ectplus.simulate(two_trips(), controller=lambda departure: answers[departure.from_stop])
    assert (result.runs["arrival_s"] - result.runs["departure_s"]).tolist() == pytest.approx([115, 80, 120], abs=0.01)
    assert result.summary["strategy"] == "controller" and result.summary["saving"]["grid_kwh"] < 0
    assert ectplus.simulate(two_trips(), controller=lambda _: None).summary["saving"]["grid_kwh"] == 0


def test_it_is_told_the_run_its_window_and_the_other_trains():
    first, second = told()["out", "A"], told()["in", "C"]
    assert (first.to_stop, first.to_km, first.time_s, first.window_opens_s, first.window_closes_s) == (
        "B",
        1,
        0,
        108,
        128,
    )
    assert first.fastest_s == pytest.approx(80)
    assert [(each.trip, each.departure_s, each.departed) for each in first.forecast] == [("in", 40, False)]
    assert [(each.from_stop, each.departure_s, each.departed) for each in second.forecast] == [
        ("A", 0, True),
        ("B", 150, False),
    ]


def test_the_forecast_shows_a_delay_only_once_it_has_happened_and_never_without_a_link():
    live, unlinked = told(delays=HELD), told(delays=HELD, control=Control(link="none"))
    assert [each.departure_s for each in live["out", "A"].forecast] == [40]
    assert [each.departure_s for each in live["out", "B"].forecast] == [140]
    assert [each.departure_s for each in unlinked["out", "B"].forecast] == [40]


@pytest.mark.parametrize(
    ("answer", "said"),
    [(60, "Return a dict"), ({"speed": 60}, "speed_kmh"), ({"speed_kmh": -1}, "not between"), ("go", "no instruction")],
)
def test_a_faulty_answer_names_the_departure(answer, said):
    with pytest.raises(ectplus.InputError, match=f"controller, for trip out from A at 00:00:00.*{said}"):
        ectplus.simulate(two_trips(), controller=lambda _: answer)


def test_the_controllers_own_error_reaches_its_author():
    with pytest.raises(ZeroDivisionError):
        ectplus.simulate(two_trips(), controller=lambda departure: 1 / departure.time_s)
