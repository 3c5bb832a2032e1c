"""The manual works as written.

Each page's `sh` and `python` blocks are run in order, in one folder that holds only a small GTFS feed, `feed.zip`.
`console` blocks take minutes or need outside data, so their commands are only parsed.
"""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
import typer

from ectplus.cli import app
from support import ROOT
from support.feeds import write_example

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line.removeprefix("$ "), comments=True))]


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_example(tmp_path / "feed.zip")
    for language, block in blocks(page):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            script = f'ectplus() {{ "$0" -m ectplus "$@"; }}\n{block}'
            done = subprocess.run(["bash", "-e", "-c", script, sys.executable], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        elif language == "console":
            ours = "\n".join(re.findall(r"^(?:\$ )?ectplus .*", block.replace("\\\n", " "), re.MULTILINE))
            for _, name, *arguments in commands(ours):
                typer.main.get_command(app).commands[name].make_context(name, arguments)
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for script in re.findall(r"\b(?:benchmarks|tests)/[\w/]+\.py", text):
        assert (ROOT / script).exists(), script


def test_the_page_of_keys_is_what_the_settings_say():
    made = runpy.run_path(str(ROOT / "docs" / "make_keys.py"))
    assert made["PAGE"].read_text(encoding="utf-8") == made["page"](), "run python docs/make_keys.py"
    assert "| `late_s` | 8 | 0 to 300 | assumed |" in made["page"]()


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells, names = json.loads((ROOT / "docs" / "tour.ipynb").read_bytes())["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["saved"]["network"] > names["saved"]["coast"] > 0 and (tmp_path / "morning" / "report.html").is_file()


def test_the_readme_lists_every_page_and_ci_runs_its_test_command():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert all(f"({page.relative_to(ROOT).as_posix()})" in readme for page in PAGES[1:])
    assert re.search(r"\.venv/bin/pytest.*", readme)[0] in (ROOT / ".ci" / "run").read_text()
