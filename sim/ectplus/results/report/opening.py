"""The top of the page for `run` and `compare`: the answer, a few figures, and what is wrong."""

from ectplus.results.report.parts import Page, Section, Tile, alerts_in
from ectplus.results.wording import answer
from ectplus.results.wording.key_figures import key_figures
from ectplus.results.wording.numbers import counted
from ectplus.results.wording.shown import Shown


def day_page(shown: Shown, sections: list[Section]) -> Page:
    facts = answer.facts(shown)
    if "fleet" in shown.own:
        facts.append(f"a fleet of {counted(shown.own['fleet']['needed_units'], 'unit')}")
    tiles = [Tile(each.label, each.value, each.detail) for each in key_figures(shown) if each.is_chief]
    return Page(facts, answer.headline(shown), answer.detail(shown), tiles, alerts_in(shown.summary), sections)
