import pytest

from railmend.server.launch import launch
from railmend_simulations import example
from support.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    return example.write(tmp_path_factory.mktemp("example"))


@pytest.fixture
def daemon(files):
    with launch(files.timetable, files.plan) as running:
        yield running


@pytest.fixture(scope="session")
def calm_daemon(files):
    """For tests that apply no event."""
    with launch(files.timetable, files.plan) as running:
        yield running
