"""Still pictures, drawn without a display and in one style."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ectplus.atomic import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY = "#777777"

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "font.size": 10,
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PURPLE, SKY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "image.cmap": "cividis",
}


@contextmanager
def drawing(path: Path, width_in: float = 9.0, height_in: float = 5.0) -> Iterator[Figure]:
    """Yield an empty figure, and save it at `path` if the block finishes."""
    with matplotlib.style.context(_STYLE, after_reset=True):
        figure = Figure(figsize=(width_in, height_in), dpi=120, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure
        with replacing(path) as draft:
            figure.savefig(draft)
