"""A sweep gives the same bytes on one core, on two, after an interruption, and on a cluster that loses a machine."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest

from support import ectplus

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these tests send POSIX signals")

SWEEP = [
    *("sweep", "--vary", "seed=1..16", "--no-report"),
    *("--set=timetable.first=06:00", "--set=timetable.last=07:00"),
    *("--set=control.strategy=flat-out", "--set=delays.dwell_mean_s=10"),
]
DAYS = 32


def results(folder):
    return {name: (folder / name).read_bytes() for name in ("sweep.csv", "means.csv", "summary.json")}


def saved(folder):
    return len(list(folder.glob(".saved-days/*.json")))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def started(stack, *arguments, cwd=None):
    command = [sys.executable, "-m", *map(str, arguments)]
    output = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it
    process = stack.enter_context(subprocess.Popen(command, cwd=cwd, start_new_session=True, preexec_fn=heed, **output))
    stack.callback(process.kill)
    return process


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    assert ectplus(*SWEEP, "--jobs", 1, "--out", folder).returncode == 0
    return results(folder)


def test_two_workers_resume_after_interruptions(expected, tmp_path):
    for stop, code in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        with ExitStack() as stack:
            enough = saved(tmp_path) + 3
            sweep = started(stack, "ectplus", *SWEEP, "--jobs", 2, "--out", tmp_path)
            wait_for(lambda enough=enough: saved(tmp_path) >= enough)
            os.killpg(sweep.pid, stop)
            assert sweep.wait() == code
    left = DAYS - saved(tmp_path)
    assert left > 0 and not (tmp_path / "sweep.csv").exists()
    resumed = ectplus(*SWEEP, "--jobs", 2, "--out", tmp_path)
    assert f"16 of 16 cases finished, {left} days simulated" in resumed.stderr
    assert results(tmp_path) == expected


def test_a_cluster_that_loses_a_worker_and_then_its_scheduler_gives_the_same_bytes(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    out, loopback = tmp_path / "out", ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        notice = tmp_path / "scheduler.json"
        scheduler = started(stack, "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", notice)
        client = stack.enter_context(distributed.Client(scheduler_file=str(notice), timeout=120))
        address, workers = client.scheduler.address, []
        for name in "ab":
            (tmp_path / name).mkdir()
            options = ("--nthreads", 1, "--no-nanny", *loopback)
            workers.append(started(stack, "dask", "worker", address, *options, cwd=tmp_path / name))
        client.wait_for_workers(2, timeout=120)
        sweep = started(stack, "ectplus", *SWEEP, "--scheduler", address, "--out", out)
        wait_for(lambda: sweep.poll() is not None or (saved(out) >= 3 and all(client.processing().values())))
        workers[0].kill()
        assert saved(out) < DAYS
        assert sweep.wait(120) == 0
        lost = tmp_path / "lost"
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(ectplus, *SWEEP, "--scheduler", address, "--out", lost)
            wait_for(lambda: running.done() or saved(lost) >= 3)
            client.close()
            scheduler.kill()
    errors = [line for line in running.result().stderr.splitlines() if not line.startswith("Simulating")]
    assert running.result().returncode == 1 and len(errors) == 1 and "was lost" in errors[0]
    left = DAYS - saved(lost)
    assert 0 < left < DAYS and f"{left} days simulated" in ectplus(*SWEEP, "--jobs", 1, "--out", lost).stderr
    assert results(out) == results(lost) == expected
    assert not list(tmp_path.glob("[ab]/**/*.json"))


def test_a_scheduler_that_does_not_answer_is_named(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = ectplus(*SWEEP, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}", "--out", tmp_path)
    assert done.returncode == 2 and "no dask scheduler answers" in done.stderr and "Traceback" not in done.stderr
