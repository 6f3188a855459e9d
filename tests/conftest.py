import functools
import os
from pathlib import Path

import pytest
from hypothesis import settings

if "PYTEST_XDIST_WORKER" in os.environ:  # The other workers have the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def unavailable(reason):
    """Skip on a user's machine; in CI everything must be there."""
    if os.environ.get("WAVEFILL_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of real traffic data, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WAVEFILL_DATA", default))
    if not folder.is_dir():
        unavailable("needs the real data in ../shared/data, or in $WAVEFILL_DATA")
    return folder


@pytest.fixture(scope="session")
def sumo_road():
    """A function from a name in `tests.sumo_roads.ROADS` to that road, simulated once."""
    from tests import sumo_roads

    if not sumo_roads.installed():
        unavailable("needs SUMO: pip install eclipse-sumo")
    return functools.cache(lambda name: sumo_roads.ROADS[name]())
