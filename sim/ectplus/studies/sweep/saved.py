"""Finished days on disk, from which a study resumes."""

import json
from pathlib import Path

from ectplus.atomic import replacing
from ectplus.results.files import FORMAT
from ectplus.studies.sweep.jobs import Outcome

SAVED = ".saved-days"
"""Where, inside the results folder, they are kept."""


def save(outcome: Outcome, folder: Path) -> None:
    """A failure is not saved, so that it is tried again next time."""
    if not outcome.error:
        with replacing(folder / f"{outcome.key}.json") as draft:
            draft.write_text(json.dumps({"format": FORMAT, "key": outcome.key, "figures": outcome.row}))


def saved_outcome(key: str, folder: Path) -> Outcome | None:
    """A file that is damaged counts as absent."""
    try:
        saved = json.loads((folder / f"{key}.json").read_text())
        return Outcome(key, saved["figures"]) if (saved["format"], saved["key"]) == (FORMAT, key) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
