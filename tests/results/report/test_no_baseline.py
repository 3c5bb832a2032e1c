"""A day that was simulated without a baseline claims no saving, and is compared with nothing."""

import json
from dataclasses import replace

import pytest

import ectplus
from ectplus.railway.intake import Intake
from ectplus.railway.scenario import Tariff
from ectplus.results.report.figures import chart_names, figure_named
from ectplus.results.report.notebook import result_html
from ectplus.results.report.page import page_of
from ectplus.results.result import Result, _Tables
from support.reports import awkward_railway, unpacked, words, written

COMPARISONS = ("baseline", "baseline_figures", "saving", "without_cooperation", "bounds")


def alone(strategy):
    scenario = replace(awkward_railway(strategy), intake=Intake(), tariff=Tariff(energy_per_kwh=1))
    result = ectplus.simulate(scenario)
    summary = {key: value for key, value in result.summary.items() if key not in COMPARISONS}
    return Result(summary, result._tables, {strategy: result._days[strategy]})


@pytest.mark.parametrize("strategy", ["network", "cruise"])
def test_the_report_the_figures_and_the_summary_speak_only_of_the_day_itself(strategy, tmp_path):
    simulated = alone(strategy)
    simulated.write(tmp_path, report=False)
    for result in (simulated, ectplus.load_result(tmp_path)):
        parts = (result.summary, _Tables(result._tables), result._days)
        page = page_of(*parts)
        html = written(result, tmp_path / "again")
        summary = result_html(*parts)
        opening = f"Under the {strategy} strategy, the service that starts from 23:58 to 24:01 takes"
        assert opening in words(html)
        assert opening in summary
        assert {"energy_flow", "load", "voltage", "intake"} <= set(chart_names(page))
        figures = [figure_named(page, name).to_json() for name in chart_names(page)]
        text = " ".join([words(html), json.dumps(unpacked(html, "figures")), summary, *figures]).lower()
        for claim in ("saving", "saves", "saved by", "against cruise"):
            assert claim not in text
        assert ("cruis" in text) == (strategy == "cruise")
