"""wavefill in somebody else's process, and on somebody else's machine."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import wavefill
from wavefill.core import atomic, memory

MATRIX = np.where(np.eye(12, 30) + np.eye(12, 30, 9), 20.0, np.nan)
CELLS = {"dx": 10, "dt": 5, "speed_unit": "m/s"}


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_calls_in_threads_leave_the_hosts_threads_and_allocator_alone(monkeypatch):
    monkeypatch.setattr(memory, "reuse_freed", pytest.fail)
    wavefill.estimate(MATRIX, **CELLS)
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        list(pool.map(lambda n: wavefill.estimate(MATRIX, **CELLS, workers=n), [None, 1, 2] * 2))
        assert threadpool_info() == before


@pytest.mark.parametrize("version", [0, 1])
def test_a_containers_memory_limit_holds(tmp_path, monkeypatch, version):
    limits = [tmp_path / "second", tmp_path / "first"]
    limits[version].write_text("700000000\n")
    monkeypatch.setattr(memory, "LIMITS", limits)
    assert memory.total.__wrapped__() == 700_000_000


def test_a_write_clears_the_drafts_of_dead_processes_and_no_others(tmp_path):
    script = (
        "import os, sys; from wavefill.core.atomic import replacing\n"
        "with replacing(sys.argv[1]) as draft: draft.touch(); os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "killed.nc"])
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / ".a.nc.0123abcd.part").touch()
    elsewhere = tmp_path / ".old.nc.00000000-1-0123abcd.part"
    elsewhere.touch()
    os.utime(elsewhere, (0, 0))
    kept = {atomic.draft_of(tmp_path / "a.nc"), tmp_path / ".download.part"}
    for path in kept:
        path.touch()
    with atomic.replacing(tmp_path / "a.nc") as draft:
        draft.touch()
    assert set(tmp_path.iterdir()) == kept | {tmp_path / "a.nc"}


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_held_open_is_tried_again_and_never_lost(tmp_path, monkeypatch, refusals):
    target, answers, replace = tmp_path / "a.csv", iter(range(refusals)), os.replace
    target.write_text("old")

    def held(*paths):
        if next(answers, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    def write():
        with atomic.replacing(target) as draft:
            draft.write_text("new")

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(atomic, "PAUSES", (0, 0, 0))
    if refusals == 2:
        write()
    else:
        with pytest.raises(wavefill.InputError, match="may have it open"):
            write()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"]
