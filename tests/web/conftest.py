import pytest

from tests.web.servers import started


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    """One server for all the tests that leave it running."""
    with started(tmp_path_factory.mktemp("app"), "--max-upload", "20") as server:
        yield server
