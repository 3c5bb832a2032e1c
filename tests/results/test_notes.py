"""What a day had to assume reaches the notes of every study."""

import ectplus
from support.documents import shuttle


def about_ratings(result):
    return [note for note in result.summary["notes"] if "ratings are judged" in note]


def test_ratings_that_are_judged_on_less_than_an_hour_say_so():
    """The last train leaves at 07:10, and its three runs and two dwells take about six minutes."""
    [note] = about_ratings(ectplus.simulate(ectplus.load_scenario(shuttle(last="07:10"))))
    assert note.startswith("Trains run for only 16 min")
    assert about_ratings(ectplus.simulate(ectplus.load_scenario(shuttle(every_min=30, last="08:00")))) == []


def test_a_sweep_gives_a_note_once_and_names_its_case_if_the_cases_differ():
    scenario = ectplus.load_scenario(shuttle(last="07:10"))
    [alike] = about_ratings(ectplus.sweep(scenario, {"train.load": [0.5, 1]}, jobs=1))
    assert alike.endswith("not over an hour.")
    [unlike] = about_ratings(ectplus.sweep(scenario, {"timetable.last": ["07:05", "07:10"]}, jobs=1))
    assert unlike.startswith("Trains run for only 11 min") and "the case timetable.last=07:05" in unlike
