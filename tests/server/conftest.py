import pytest

from support.daemon import crossing_daemon


@pytest.fixture(scope="module")
def daemon():
    """Shared by a file's tests, so none may count on a version's number, or move the clock past 08:00."""
    with crossing_daemon() as running:
        yield running
