"""The cache of machine code: never stale, and never worse than a recompilation."""

import os
import shutil
import subprocess
import sys

import pytest

from ectplus.physics.kernel_cache import PACKAGE, source_digest

SCRIPT = """if True:
    import numpy as np
    from ectplus.cli.terminal import announcing_compilation
    from ectplus.physics.train.profile import POINT
    from ectplus.physics.train.revision import passing_s
    profile = np.zeros(2, POINT)
    profile["t"], profile["x"], profile["v"] = (0, 10), (0, 100), 10
    with announcing_compilation():
        print(passing_s(profile, 30.0, np.inf), passing_s.stats.cache_path)"""


def compiles(cache, prelude="", **more):
    """Whether the script had to compile, and where it keeps the result. Its answer must be right."""
    environment = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME"), str(cache))
    command = [sys.executable, "-B", "-c", prelude + SCRIPT]
    done = subprocess.run(command, env=environment | more, capture_output=True, text=True)
    assert done.stdout.startswith("3.0 "), done.stderr
    return "Compiling kernels" in done.stderr, done.stdout[4:].strip()


@pytest.mark.parametrize(
    ("edited", "renewed"),
    [
        ("physics/train/vehicle.py", {"physics.train.motion", "optimise.network.menu"}),
        ("physics/supply/elements.py", {"physics.supply.load_flow"}),
        ("optimise/driving/solver.py", {"optimise.network.menu"}),
        ("units.py", {"physics.train.motion", "physics.supply.load_flow", "optimise.network.menu"}),
    ],
)
def test_an_edit_in_a_subfolder_renews_the_kernels_that_hold_its_code(edited, renewed, tmp_path):
    shutil.copytree(PACKAGE, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / edited).open("a") as file:
        file.write("# edited\n")
    assert all(source_digest(module, tmp_path) != source_digest(module) for module in renewed)
    assert source_digest("optimise.firefly", tmp_path) == source_digest("optimise.firefly") or edited == "units.py"


@pytest.mark.parametrize(("edited", "is_kept"), [("physics/train/vehicle.py", False), ("results/summary.py", True)])
def test_no_machine_code_is_kept_of_a_source_that_is_edited_after_its_import(edited, is_kept, tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "ectplus", ignore=shutil.ignore_patterns("__pycache__"))
    script = f"""if True:
        import ectplus.physics.train.vehicle
        with open({str(copy / edited)!r}, "a") as file:
            file.write("# edited")
        from ectplus.physics.train.motion import _drive
        print(_drive.stats.cache_path is not None)"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-B", "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.strip() == str(is_kept), done.stderr


def test_a_damaged_cache_costs_one_recompilation(tmp_path):
    assert compiles(tmp_path)[0]
    (code,), (index,) = tmp_path.rglob("*.nbc"), tmp_path.rglob("*.nbi")
    content = code.read_bytes()
    code.write_bytes(content[:1000] + bytes(2000) + content[3000:])
    index.write_bytes(index.read_bytes()[:50])
    index.with_name(f"{index.name}.crc").unlink()
    assert compiles(tmp_path)[0] and not compiles(tmp_path)[0]


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files as POSIX does")
def test_kernels_are_compiled_without_a_cache_where_no_disk_has_room(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    assert compiles(tmp_path, full) == (True, "None")


def test_machine_code_goes_to_a_private_folder_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    compiled, folder = compiles(tmp_path / "file", TMPDIR=str(tmp_path), USERPROFILE=str(tmp_path / "file"))
    assert compiled and folder.startswith(str(tmp_path / "ectplus-"))
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
