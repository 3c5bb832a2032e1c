"""What many tests share."""

import subprocess
import sys
from pathlib import Path

import pytest

from ectplus.railway.train import Train

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data in ../shared/data is absent")


def ectplus(*arguments, cwd=None):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "ectplus", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False)


def ideal_train(**changes):
    """100 t that accelerate at 1 m/s² and brake at 0.5 m/s², with no resistance and no losses."""
    values = {
        "mass_t": 100,
        "length_m": 0,
        "rotating_mass_factor": 1,
        "max_speed_kmh": 200,
        "max_force_kn": 100,
        "max_power_kw": 50_000,
        "braking_ms2": 0.5,
        "resistance_a_n": 0,
        "resistance_b_ns_m": 0,
        "resistance_c_ns2_m2": 0,
        "traction_efficiency": 1,
        "regeneration_efficiency": 1,
        "electric_brake_kw": 50_000,
        "fade_from_kmh": 0,
        "fade_to_kmh": 0,
        "auxiliary_kw": 0,
    }
    return Train(**values | changes)
