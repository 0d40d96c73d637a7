import pytest

from railmend.server.rate import BURST_SECONDS, RateLimit
from railmend_protocol import RefusedError


def test_a_burst_passes_and_then_the_rate_holds_for_that_caller_alone():
    now = 0.0
    limit = RateLimit(2, lambda: now)
    for _ in range(2 * BURST_SECONDS):
        limit.admit("a")
    with pytest.raises(RefusedError, match="limit of 2 requests a second"):
        limit.admit("a")
    limit.admit("b")
    now = 0.5
    limit.admit("a")
    with pytest.raises(RefusedError):
        limit.admit("a")


def test_a_long_pause_saves_up_no_more_than_a_burst():
    now = 0.0
    limit = RateLimit(1, lambda: now)
    limit.admit("a")
    now = 1000.0
    for _ in range(BURST_SECONDS):
        limit.admit("a")
    with pytest.raises(RefusedError):
        limit.admit("a")
