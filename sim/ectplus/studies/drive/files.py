"""What `ectplus drive` writes: its summary, and the speed profile as a table and a plot."""

from functools import partial
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ectplus.folders import write_folder
from ectplus.physics.train.profile import MODES
from ectplus.results import figures
from ectplus.results.files import write_csv, write_json
from ectplus.studies.drive.study import Drive
from ectplus.units import KMH

COLOURS = {"accelerate": figures.RED, "hold": figures.ORANGE, "coast": figures.GREEN, "brake": figures.BLUE}


def write_drive(run: Drive, summary: dict[str, Any], folder: Path) -> None:
    writers = {
        "summary.json": partial(write_json, summary),
        "profile.csv": partial(write_csv, run.table()),
        "profile.png": partial(_plot, run, summary),
    }
    write_folder(folder, writers, "drive")


def _plot(run: Drive, summary: dict[str, Any], path: Path) -> None:
    with figures.drawing(path, 10.0, 7.0) as figure:
        speed, force, height = figure.subplots(3, sharex=True, height_ratios=(3, 1.4, 1))
        names = [shorten(summary[key], 55, placeholder=" ...") for key in ("train", "track", "from_stop", "to_stop")]
        names = [name.encode("utf-8", "replace").decode() for name in names]  # a file's name may be any bytes
        kind = "Least energy" if run.asked_s else "Fastest run"
        speed.set_title(
            f"{names[0]}; {names[1]}\n{kind} from {names[2]} to {names[3]}: "
            f"{summary['time_s']:,.1f} s, {summary['net_kwh']:,.2f} kWh net"
        )
        _speeds(speed, run)
        km = run.profile["x"] / 1000
        force.fill_between(km, run.table()["force_kn"], step="pre", color=figures.GREY, linewidth=0.6)
        force.set_ylabel("Wheel force (kN)")
        _heights(height, run)
        height.set(xlabel="Distance (km)", xlim=(-0.01 * km[-1], 1.01 * km[-1]))
        figure.legend(loc="outside lower center", ncols=6)
        figure.align_ylabels()


def _speeds(axes: Axes, run: Drive) -> None:
    km, kmh = run.profile["x"] / 1000, run.profile["v"] / KMH
    for mode, colour in COLOURS.items():
        ends = np.flatnonzero(run.profile["mode"][1:] == MODES.index(mode)) + 1
        if len(ends):
            # NaN after a segment breaks the line wherever the mode does not go on.
            points = np.unique(np.concatenate((ends - 1, ends)))
            breaks = np.flatnonzero(~np.isin(points, ends))
            x, y = (np.insert(values[points], breaks, np.nan) for values in (km, kmh))
            axes.plot(x, y, color=colour, linewidth=2.4, solid_capstyle="butt", label=mode.capitalize(), zorder=3)
    axes.step(run.course["x"] / 1000, run.course["limit"] / KMH, "k", where="post", linewidth=0.8, label="Limit")
    if run.asked_s:
        axes.plot(run.fastest["x"] / 1000, run.fastest["v"] / KMH, ":", color=figures.GREY, label="Fastest run")
    axes.set(ylabel="Speed (km/h)", ylim=(0, 1.08 * min(run.course["limit"].max() / KMH, 2 * kmh.max())))


def _heights(axes: Axes, run: Drive) -> None:
    stretch = run.case.stretch
    lengths, slopes = np.array([(piece.length_m, piece.slope) for piece in stretch.track.pieces]).T
    ends_m, heights_m = (np.cumsum([0.0, *steps]) for steps in (lengths, lengths * slopes))
    heights_m = np.interp(run.course["x"] + stretch.from_m, ends_m, heights_m)
    axes.plot(run.course["x"] / 1000, heights_m - heights_m[0], color=figures.GREY)
    axes.set_ylabel("Rise (m)")
