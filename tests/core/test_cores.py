import os
import subprocess
import sys
import textwrap
import warnings

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tests.waves import gone, wait_for
from wavefill import DataWarning, InputError
from wavefill.core import cores


def threads():
    """Those of each library that has threads. CVXPY's solvers bring one that has none."""
    pools = threadpool_info()
    return {pool["num_threads"] for pool in pools if pool.get("threading_layer") != "disabled"}


def test_workers_have_one_thread_each_and_start_no_pools_of_their_own(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    probe = (
        "{pool['num_threads'] for pool in __import__('threadpoolctl').threadpool_info()}, "
        "__import__('wavefill.core.cores').core.cores.worker_count(None)"
    )
    with cores.Pool(2, "scipy.linalg") as pool:
        pool.start()
        assert list(pool.map(eval, [(probe,)] * 2)) == [({1}, 1)] * 2
        assert list(pool.map(abs, [(-n,) for n in range(30)])) == list(range(30))


def test_a_worker_that_dies_is_explained():
    with pytest.raises(InputError, match="fewer --workers"), cores.Pool(2, "os") as pool:
        pool.start()
        list(pool.map(os._exit, [(1,)]))


def test_the_thread_limit_only_lowers_and_is_lifted_by_the_last_to_leave():
    with cores.threads_at_most(1):
        pass
    with threadpool_limits(2):
        first, second = cores.threads_at_most(1), cores.threads_at_most(1)
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
        with cores.threads_at_most(8):
            assert threads() == {2}


def script(tmp_path, text):
    path = tmp_path / "script.py"
    path.write_text(textwrap.dedent(text))
    return [sys.executable, str(path)]


def test_a_script_needs_no_main_guard(tmp_path):
    command = script(
        tmp_path,
        """
        import numpy, wavefill
        print("started")
        speeds = numpy.full((60, 110), 20.0)
        options = dict(method="asm", dx=50, dt=10, speed_unit="m/s", tile=(30, 30), workers=2)
        print(wavefill.estimate(speeds, **options).attrs["tiles"])
        """,
    )
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["started", "4"], done.stderr


@pytest.mark.skipif(os.name != "posix", reason="workers watch their parent only on POSIX")
def test_workers_end_when_their_parent_is_killed(tmp_path):
    command = script(
        tmp_path,
        """
        import os, time
        from wavefill.core.cores import Pool
        pool = Pool(2, "os")
        pool.start()
        print(*pool.map(os.getpid, [()]), flush=True)
        time.sleep(600)
        """,
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = int(parent.stdout.readline())
        children = psutil.Process(parent.pid).children()
        parent.kill()
    assert worker in [child.pid for child in children]
    wait_for(lambda: all(map(gone, children)))


def test_workers_start_once_the_rest_is_worth_sharing_and_their_warnings_arrive(monkeypatch):
    with cores.Pool(2, "os") as pool:
        assert set(pool.map(os.getpid, [()] * 4, 4)) == {os.getpid()}
        monkeypatch.setattr(cores, "WORTH_SHARING", 0)
        first, *rest = pool.map(os.getpid, [()] * 4, 4)
        assert first == os.getpid() not in rest
        with pytest.warns(DataWarning, match="From afar"):
            list(pool.map(warnings.warn, [("From afar.", DataWarning)]))
