import dataclasses
import os
import shutil
from pathlib import Path

import pytest

from tests.waves import probes
from wavefill.batch import receipts, running, task
from wavefill.batch.job import Job
from wavefill.batch.jobs import read_jobs

OPTIONS = {"method": "asm", "dx": "50m", "dt": "10s"}


@pytest.fixture
def job(tmp_path):
    probes(200).to_csv(tmp_path / "a.csv", index=False)
    outputs = str(tmp_path / "out" / "a.nc"), str(tmp_path / "a.npy")
    job = Job("a", (str(tmp_path / "a.csv"),), outputs, OPTIONS)
    assert not receipts.is_current(job)
    assert task.run(job, 1).written == outputs
    assert receipts.is_current(job)
    return job


def test_an_input_is_judged_by_what_it_holds(job):
    source = Path(job.inputs[0])
    source.write_bytes(source.read_bytes())
    assert receipts.is_current(job)
    before = source.stat()
    source.write_bytes(source.read_bytes().replace(b"14.", b"15.", 1))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not receipts.is_current(job)


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("[]")])
@pytest.mark.parametrize("victim", [lambda job: Path(job.outputs[1]), receipts.path_of])
def test_a_lost_or_changed_file_makes_the_job_due(job, victim, damage):
    damage(victim(job))
    assert not receipts.is_current(job)


def test_only_options_that_change_the_result_make_the_job_due(job, monkeypatch):
    assert not receipts.is_current(dataclasses.replace(job, options=OPTIONS | {"dx": "25m"}))
    assert not receipts.is_current(dataclasses.replace(job, outputs=(*job.outputs, "b.png")))
    assert receipts.is_current(dataclasses.replace(job, name="b", options=OPTIONS | {"workers": 3}))
    monkeypatch.setattr(receipts, "__version__", "99")
    assert not receipts.is_current(job)


def test_a_new_file_in_an_input_folder_makes_the_job_due(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    probes(200).to_csv(folder / "a.csv", index=False)
    job = Job("a", (str(folder),), (str(tmp_path / "a.nc"),), OPTIONS)
    assert task.run(job, 1).reason == ""
    assert receipts.is_current(job)
    (folder / "b.csv").touch()
    assert not receipts.is_current(job)


def test_a_job_file_and_a_receipt_of_version_1_are_understood(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "stored" / "batch-1", tmp_path / "moved")
    monkeypatch.setattr(receipts, "__version__", "0.1.0")
    outcomes = [running.triage(job) for job in read_jobs(tmp_path / "moved" / "jobs.toml")]
    assert [(outcome.job.name, outcome.status) for outcome in outcomes] == [
        ("road-probes", "skipped"),
        ("coarse-100m", "due"),
        ("coarse-200m", "due"),
    ]
