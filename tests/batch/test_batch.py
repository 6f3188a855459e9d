import dataclasses
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import psutil
import pytest
import xarray as xr
from distributed import Client

import wavefill
from tests.waves import Poison, gone, launch, probes, wait_for
from wavefill import cli
from wavefill.batch import running, task
from wavefill.batch.jobs import read_jobs
from wavefill.core import cores

JOBS = """
[defaults]
method = "asm"
dx = "25m"
dt = "5s"
output = "out/{name}.nc"

[[job]]
name = "{file.stem}"
each.file = "day*.csv"
input = "{file}"
"""

HANG_IN_THE_THIRD_FIELD = """
import os, pathlib, time

def replace(draft, target, real=os.replace):
    folder = pathlib.Path(target).parent
    if str(target).endswith(".nc") and len(list(folder.glob("*.nc"))) == 2:
        (folder.parent / "stuck").touch()
        time.sleep(600)
    real(draft, target)

os.replace = replace
"""


def project(folder, days=4, extra=""):
    folder.mkdir(exist_ok=True)
    for day in range(days):
        probes(seed=day).to_csv(folder / f"day{day}.csv", index=False)
    (folder / "jobs.toml").write_text(JOBS + extra)
    return str(folder / "jobs.toml")


def fields(folder):
    return {path.name: xr.load_dataset(path) for path in sorted(folder.glob("out/*.nc"))}


def assert_all_estimated(folder, days):
    found = fields(folder)
    assert len(found) == days
    for day in range(days):
        direct = wavefill.estimate(folder / f"day{day}.csv", method="asm", dx=25, dt=5)
        assert found[f"day{day}.nc"].equals(direct)


def test_bad_jobs_are_reported_and_a_rerun_does_only_what_is_due(tmp_path, capsys):
    extra = """
        [[job]]
        name = "typo"
        input = "day0.csv"
        rnak = 3
        [[job]]
        name = "[red]broken"
        input = "broken.csv"
    """
    jobs = project(tmp_path, 2, extra)
    (tmp_path / "broken.csv").write_text("a,b\n1,2\n")
    assert cli.run(["batch", jobs, "--workers", "1"]) == 1
    summary = capsys.readouterr().out
    assert "2 done, 2 failed." in summary
    assert "no setting 'rnak'" in summary and "[red]broken" in summary
    assert_all_estimated(tmp_path, 2)

    Path(jobs).write_text(JOBS)
    assert cli.run(["batch", jobs]) == 0
    assert "2 skipped." in capsys.readouterr().out
    probes(seed=9).to_csv(tmp_path / "day1.csv", index=False)
    assert cli.run(["batch", jobs, "--dry-run"]) == 0
    assert "1 due, 1 skipped." in capsys.readouterr().out
    assert cli.run(["batch", jobs, "--dry-run", "--force"]) == 0
    assert "2 due." in capsys.readouterr().out


def test_each_lane_gets_its_files_and_warnings_reach_the_outcome(tmp_path):
    extra = """
        [[job]]
        name = "lanes"
        input = "lanes.csv"
        lane = "each"
        method = "sth-lrtc"
        window = [4, 4]
        max-rounds = 1
    """
    jobs = project(tmp_path, 0, extra)
    table = probes(200)
    table["lane"] = table.vehicle.factorize()[0] % 2 + 1
    table.to_csv(tmp_path / "lanes.csv", index=False)
    outcome = task.run(read_jobs(jobs)[1], 1)
    assert [Path(path).name for path in outcome.written] == ["lanes-lane1.nc", "lanes-lane2.nc"]
    assert any("did not converge" in warning for warning in outcome.warnings)


def test_a_job_that_kills_its_workers_fails_alone(tmp_path):
    jobs = read_jobs(project(tmp_path, 2))
    jobs[0] = dataclasses.replace(jobs[0], options={"tile": Poison()})
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        outcomes = dict(running.run(jobs, workers=1))
    assert "Each worker that ran it died" in outcomes[0].reason
    assert outcomes[1].status == "done"


def test_a_killed_batch_leaves_whole_files_and_no_processes_and_a_rerun_ends_it(tmp_path, capsys):
    jobs = project(tmp_path, 4)
    (tmp_path / "sitecustomize.py").write_text(HANG_IN_THE_THIRD_FIELD)
    with launch("batch", jobs, "--workers", "1", env={"PYTHONPATH": str(tmp_path)}) as command:
        try:
            wait_for((tmp_path / "stuck").exists)
            family = [psutil.Process(command.pid), *psutil.Process(command.pid).children(True)]
            sockets = [found for process in family for found in process.net_connections()]
        finally:
            command.kill()
    assert {found.laddr.ip for found in sockets} == {"127.0.0.1"}
    wait_for(lambda: all(map(gone, family)))
    assert len(fields(tmp_path)) == 2
    assert list(tmp_path.glob("out/*.part"))

    assert cli.run(["batch", jobs, "--workers", "1"]) == 0
    assert "2 done, 2 skipped." in capsys.readouterr().out
    assert_all_estimated(tmp_path, 4)
    assert not list(tmp_path.glob("out/*.part"))


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_ends_a_batch_without_a_traceback(tmp_path):
    def like_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = "batch", project(tmp_path, 3), "--workers", "1"
    (tmp_path / "sitecustomize.py").write_text(HANG_IN_THE_THIRD_FIELD)
    env = {"PYTHONPATH": str(tmp_path)}
    with launch(*words, env=env, stderr=subprocess.PIPE, preexec_fn=like_a_terminal) as command:
        try:
            wait_for((tmp_path / "stuck").exists)
            os.killpg(command.pid, signal.SIGINT)
            assert "Traceback" not in command.communicate(timeout=300)[1].decode()
        finally:
            command.kill()
    assert command.returncode == 130


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process on loopback: its address, and the workers."""
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    started = []

    def start(program, *words):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *words, *loopback]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))

    try:
        card = tmp_path / "scheduler.json"
        start("dask_scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(2):
            start("dask_worker", address, "--nthreads", "2", "--no-nanny")
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(tmp_path, cluster):
    address, workers = cluster
    stuck = tmp_path / "stuck"

    def hang_while_writing(victim):
        def save_all(*_):
            stuck.touch()
            time.sleep(600)

        if os.getpid() == victim:
            sys.modules["wavefill.output.run"].save_all = save_all

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        assert client.submit(cores.worker_count, None).result() == 1
        client.run(__import__, "wavefill.batch.task")
        assert cli.run(["batch", project(tmp_path / "calm"), "--scheduler", address]) == 0
        client.run(hang_while_writing, workers[0].pid)
    assert_all_estimated(tmp_path / "calm", 4)

    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(lambda: wait_for(stuck.exists) and workers[0].kill())
        assert cli.run(["batch", project(tmp_path / "rough", 6), "--scheduler", address]) == 0
        killing.result()
    assert_all_estimated(tmp_path / "rough", 6)


def test_a_scheduler_that_does_not_answer_is_explained(tmp_path, capsys):
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert cli.run(["batch", project(tmp_path, 1), "--scheduler", address]) == 2
    assert f"Cannot reach a Dask scheduler at {address}" in capsys.readouterr().err


def test_without_dask_the_extra_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli.run(["batch", project(tmp_path, 1)]) == 2
    assert "wavefill[batch]" in capsys.readouterr().err
