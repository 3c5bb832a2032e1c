"""Folders that several writers use, or whose writer was killed."""

import subprocess
import sys
import threading
import time

import pytest

from ectplus.atomic import replacing
from ectplus.folders import MANIFEST, write_folder


def test_two_writers_take_turns(tmp_path):
    order, first_has_begun = [], threading.Event()

    def writers(who):
        def write(path):
            first_has_begun.set()
            order.append(who)
            time.sleep(0.05)
            path.write_text(who)

        return dict.fromkeys(("a.csv", "b.csv", "summary.json"), write)

    first = threading.Thread(target=write_folder, args=(tmp_path, writers("first"), "run"))
    first.start()
    first_has_begun.wait()
    write_folder(tmp_path, writers("second"), "run")
    first.join()
    assert order == ["first"] * 3 + ["second"] * 3
    assert {path.read_text() for path in tmp_path.iterdir() if path.name != MANIFEST} == {"second"}


@pytest.mark.skipif(sys.platform == "win32", reason="there a file's draft is removed after a day")
def test_the_drafts_of_a_killed_writer_are_removed_and_nothing_else(tmp_path):
    script = f"""if True:
        import os, pathlib
        from ectplus.atomic import replacing
        from ectplus.folders import write_folder
        folder = pathlib.Path({str(tmp_path)!r})
        with replacing(folder / "day.json") as draft:
            draft.touch()
            write_folder(folder, {{"a.csv": lambda path: (path.touch(), os._exit(9))}}, "run")"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert len(list(tmp_path.iterdir())) == 2
    (tmp_path / ".draft-notes").mkdir()
    with replacing(tmp_path / "mine.json") as unfinished:
        unfinished.touch()
        write_folder(tmp_path, {"a.csv": lambda path: path.touch()}, "run")
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", MANIFEST, ".draft-notes", "mine.json"}
