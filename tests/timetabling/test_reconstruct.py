"""Seconds and dwells for timetables that lack them."""

import random
from itertools import accumulate

import numpy as np
import pytest

from ectplus.railway.layout import Stop
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.timetabling import reconstruct as reconstruction
from ectplus.timetabling.estimate import shortest_run_s
from ectplus.timetabling.rounding import Rounding, roundings
from support import ideal_train
from support.feeds import NAMES, assert_sound, line_of

LINE, TRAIN = line_of(), ideal_train()
FASTEST_S = 2000 / 20 + 20 / (2 * 1.0) + 20 / (2 * 0.5)
"""2 km at 20 m/s, accelerating at 1 m/s² and braking at 0.5."""


def reconstruct(trips, line, train, *rules, **named_rules):
    return reconstruction.reconstruct(trips, line, {MAIN_TRAIN: train}, reconstruction.Rules(*rules, **named_rules))


def without_dwells(*times_s, start_s=28_800, name="t"):
    times_s = tuple(float(start_s + time_s) for time_s in times_s)
    return Trip(name, NAMES[: len(times_s)], times_s, times_s)


def runs_s(trip):
    return np.subtract(trip.arrivals_s[1:], trip.departures_s[:-1])


def dwells_s(trip):
    return np.subtract(trip.departures_s, trip.arrivals_s)[1:-1]


@pytest.mark.parametrize(("length_m", "exact_s"), [(2000, FASTEST_S), (150, 30)])
def test_the_estimate_is_just_above_the_closed_form(length_m, exact_s):
    assert exact_s < shortest_run_s(TRAIN, length_m, 20) < 1.011 * exact_s


def test_the_estimate_knows_the_power_limit():
    """At a constant 10 W/kg, 20 m/s takes v²/2p = 20 s and v³/3p = 267 m."""
    train = ideal_train(max_force_kn=5000, max_acceleration_ms2=5, max_power_kw=1000)
    assert shortest_run_s(train, 2000, 20) == pytest.approx(20 + (2000 - 800 / 3 - 400) / 20 + 40, rel=0.015)


def test_seconds_and_dwells_are_left_alone_even_if_too_fast():
    trip = Trip("t", NAMES[:3], (6.0, 66.0, 300.0), (6.0, 90.0, 300.0))
    by_chance = Trip("short", NAMES[:2], (600.0, 780.0), (600.0, 780.0))
    assert reconstruct([trip, by_chance], LINE, TRAIN, 1, 20) == ([trip, by_chance], [])


def test_a_missing_dwell_comes_before_the_published_departure():
    published = without_dwells(1, 171, 316, 500)
    (trip,), notes = reconstruct([published], LINE, TRAIN, 1, 20)
    assert trip.departures_s == published.departures_s
    assert 15 <= dwells_s(trip)[0] <= 25
    assert 10 <= dwells_s(trip)[1] <= 145 - FASTEST_S
    assert "about 20 s before their departure: 2." in notes[0]


@pytest.mark.parametrize("seed", range(20))
def test_rounding_is_spread_so_that_the_train_can_make_every_run(seed):
    """Two minutes are too few for a run, but the rounding of its neighbours can make up for it."""
    published = without_dwells(0, 180, 300, 480, 600)
    (trip,), notes = reconstruct([published], LINE, TRAIN, seed, 20)
    assert np.abs(np.subtract(trip.departures_s, published.departures_s)).max() <= 30
    assert runs_s(trip).min() >= FASTEST_S
    assert dwells_s(trip).min() >= 10
    assert not any("too fast" in note for note in notes)


def test_the_seconds_of_a_rounded_timetable_are_recovered_better_than_by_rounding():
    true_s = 7 + 164 * np.arange(5)
    published = without_dwells(*(60 * np.round(true_s / 60)))
    drawn = [np.diff(reconstruct([published], LINE, TRAIN, seed, 20)[0][0].departures_s[:-1]) for seed in range(40)]
    assert np.abs(np.array(drawn) - 164).mean() < 0.7 * np.abs(np.diff(published.departures_s[:-1]) - 164).mean()


def test_two_stops_in_one_minute_are_counted_and_kept_in_order():
    (trip,), notes = reconstruct([without_dwells(0, 180, 180, 360)], LINE, TRAIN, 1, 20)
    assert_sound(trip)
    assert "taking no time, which were given some by moving the times around them: 1." in " ".join(notes)
    assert "too fast" in " ".join(notes)


def test_a_long_gap_is_a_wait_and_not_a_crawl():
    (trip,), _ = reconstruct([without_dwells(0, 180, 360, 1260, 1440)], LINE, TRAIN, 1, 20)
    assert dwells_s(trip).max() > 300


def test_a_very_long_gap_does_not_slow_the_trip_that_has_it():
    (trip,), _ = reconstruct([without_dwells(0, 180, 3600, 3780)], LINE, TRAIN, 1, 20)
    assert runs_s(trip).max() < 2.2 * FASTEST_S


def test_the_seed_decides_and_like_trips_keep_their_headway():
    day = [without_dwells(0, 180, 360, start_s=start_s, name=str(start_s)) for start_s in (600, 720)]
    first, again, other = (reconstruct(day, LINE, TRAIN, seed, 20)[0] for seed in (1, 1, 2))
    assert first == again != other
    assert set(np.subtract(first[1].departures_s, first[0].departures_s)) == {120}
    assert reconstruct(day[1:], LINE, TRAIN, 1, 20)[0] == first[1:]


def test_any_published_times_give_sound_trips():
    chance = random.Random(5)
    for seed in range(300):
        unit_s, count = chance.choice([60, 60, 1]), chance.randint(2, 12)
        steps_s = [unit_s * chance.choice([0, 0, 1, 2, 3, 200]) for _ in range(2 * count - 2)]
        times_s = list(accumulate(steps_s, initial=0.0))[1:]
        times_s = [times_s[0], *times_s, times_s[-1]]
        stops = tuple(NAMES[at % 5] for at in range(count))
        published = Trip("t", stops, tuple(times_s[::2]), tuple(times_s[1::2]))
        (trip,), _ = reconstruct([published], LINE, TRAIN, seed, chance.choice([0, 5, 20, 90]))
        assert_sound(trip)
        if unit_s == 60:
            assert np.abs(np.subtract(trip.departures_s, published.departures_s)).max() <= 30


def rounded(step_s, offset_s=0, start_s=28_800, dwell_s=24, cycle_s=167, name="t", stops=NAMES):
    """A trip that takes `cycle_s` from one departure to the next, as it would be published."""
    true_s = start_s + cycle_s * np.arange(len(stops))
    arrivals_s, departures_s = (offset_s + step_s * np.round(each / step_s) for each in (true_s - dwell_s, true_s))
    arrivals_s[0], departures_s[-1] = departures_s[0], arrivals_s[-1]
    return Trip(name, stops, tuple(arrivals_s.tolist()), tuple(departures_s.tolist()))


@pytest.mark.parametrize("offset_s", [0, 7])
@pytest.mark.parametrize("step_s", [1, 6, 10, 15, 20, 25, 30, 36, 45, 60, 90])
def test_the_step_is_found_wherever_it_is_offset(step_s, offset_s):
    day = [rounded(step_s, offset_s, start_s) for start_s in range(28_800, 32_000, 311)]
    assert set(roundings(day)) == {Rounding(step_s if step_s >= 10 else 0)}


def test_runs_that_all_take_two_minutes_are_not_rounded_to_two_minutes():
    stops = tuple("ABCDEFGH")
    assert roundings([rounded(120, dwell_s=0, cycle_s=120, stops=stops)]) == [Rounding(60)]
    assert roundings([rounded(120, dwell_s=0, cycle_s=167, stops=stops)]) == [Rounding(120)]


def test_a_dwell_that_is_added_to_rounded_departures_is_kept():
    leaves_s = without_dwells(0, 180, 300, 480, 660).departures_s
    published = Trip(
        "t", NAMES, (leaves_s[0], *(each - 25 for each in leaves_s[1:])), (*leaves_s[:-1], leaves_s[-1] - 25)
    )
    assert roundings([published]) == [Rounding(60, exact_dwells=True)]
    (trip,), _ = reconstruct([published], LINE, TRAIN, 1, 20, leeway_s=60)
    assert set(dwells_s(trip)) == {25}
    assert runs_s(trip).min() >= FASTEST_S > runs_s(published).min()


@pytest.mark.parametrize("step_s", [15, 30, 60])
def test_runs_and_dwells_are_recovered_when_both_times_were_rounded(step_s):
    day = [rounded(step_s, 0, start_s, 28, name=str(start_s)) for start_s in range(28_800, 48_000, 311)]
    trips, _ = reconstruct(day, LINE, TRAIN, 1, 20, leeway_s=60)
    assert np.mean([dwells_s(trip) for trip in trips]) == pytest.approx(28, abs=4)
    errors_s = [np.abs([runs_s(trip) - 139 for trip in each]).mean() for each in (trips, day)]
    assert errors_s[0] < 0.9 * errors_s[1]


def test_half_minutes_that_can_be_run_stand_unless_a_leeway_is_given_and_exact_times_always_do():
    there_and_back = (*NAMES, *NAMES[-2::-1], *NAMES[1:])
    day = [rounded(30, cycle_s=197, dwell_s=30, stops=there_and_back)]
    assert reconstruct(day, LINE, TRAIN, 1, 20) == (day, [])
    assert reconstruct(day, LINE, TRAIN, 1, 20, leeway_s=60)[0] != day
    tight = [rounded(30, cycle_s=167, dwell_s=30, stops=there_and_back)]
    assert runs_s(reconstruct(tight, LINE, TRAIN, 1, 20)[0][0]).min() >= FASTEST_S > runs_s(tight[0]).min()
    minutes = [rounded(60, cycle_s=250, dwell_s=60)]
    assert reconstruct(minutes, LINE, TRAIN, 1, 0, leeway_s=0) == (minutes, [])


def test_two_trains_at_once_move_by_half_of_the_blocking_time_each():
    """At 20 m/s the block of 1,800 m is asked for on leaving, and cleared 10 s + 1,900 m later. The margin is 5 s."""
    train = ideal_train(length_m=100, max_speed_kmh=72)
    day = [Trip(name, NAMES[:2], (1001.0, 1133.0), (1001.0, 1133.0)) for name in "ab"]
    line = line_of(Stop(name="Ash", km=0, platforms=2), Stop(name="Birch", km=2, platforms=2))
    (first, second), notes = reconstruct(day, line, train, 1, 20, leeway_s=90)
    cleared_s = 132 - (2 * 100 / 0.5) ** 0.5
    assert second.departures_s[0] - first.departures_s[0] == pytest.approx(cleared_s + 5, abs=1)
    assert first.departures_s[0] + second.departures_s[0] == pytest.approx(2002, abs=1)
    assert "2 of 2 departures further from the published time" in notes[0]


def test_no_time_moves_further_than_the_leeway_and_trips_stay_sound():
    chance, stuck = random.Random(2), 0
    for seed in range(25):
        day = [
            rounded(
                60, 0, chance.randrange(0, 900), 0, chance.randrange(100, 250), str(k), NAMES[:: chance.choice([1, -1])]
            )
            for k in range(6)
        ]
        trips, notes = reconstruct(day, LINE, TRAIN, seed, 20, leeway_s=45)
        stuck += "too fast" in " ".join(notes)
        for trip, published in zip(trips, day, strict=True):
            assert_sound(trip)
            assert np.abs(np.subtract(trip.departures_s, published.departures_s)).max() <= 45
    assert stuck
