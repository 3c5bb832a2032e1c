"""Finished days on disk, from which a study resumes. Nothing of them stays in memory."""

import json
from pathlib import Path

from ectplus.atomic import replacing
from ectplus.results.files import FORMAT
from ectplus.studies.runner.cases import Row

SAVED = ".saved-days"
"""Where, inside the results folder, they are kept."""


def save(folder: Path, digest: str, row: Row) -> None:
    with replacing(folder / f"{digest}.json") as draft:
        draft.write_text(json.dumps({"format": FORMAT, "key": digest, "figures": row}))


def saved_row(folder: Path, digest: str) -> Row | None:
    """A file that is damaged counts as absent."""
    try:
        saved = json.loads((folder / f"{digest}.json").read_text())
        return saved["figures"] if (saved["format"], saved["key"]) == (FORMAT, digest) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
