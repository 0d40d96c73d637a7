import pytest

from railmend_protocol import parse_event
from railmend_simulations.event_text import describe


@pytest.mark.parametrize(
    ("fields", "phrase"),
    [
        ({"type": "delay", "train": 1, "marker": "A", "seconds": 0}, "1 leaves A 0s late"),
        ({"type": "delay", "train": 1, "point": "entry", "until": "8:05"}, "1 reaches its next point at 08:05:00"),
        ({"type": "block", "resources": ["A", "B"], "until": "9:00"}, "A and B closed until 09:00"),
        (
            {"type": "slow", "resources": ["A"], "from": "8:00:30", "until": "9:00", "percent": 150},
            "A slowed to 150 % of running time from 08:00:30 until 09:00",
        ),
        ({"type": "cancel", "train": 1}, "1 is cancelled"),
        ({"type": "cancel", "train": 1, "marker": "A"}, "1 ends at A"),
        ({"type": "drop_connection", "train": 1, "onto": 2}, "2 no longer waits for 1"),
        ({"type": "add_train", "service_intention": {"id": 7}}, "extra train 7"),
        ({"type": "order", "first": 1, "second": 2, "resource": "A"}, "1 goes before 2 on A"),
        ({"type": "clear", "event": "e1"}, "e1 is withdrawn"),
        ({"type": "clock"}, "the clock moves on"),
    ],
)
def test_each_type_has_a_phrase(fields, phrase):
    assert describe(parse_event(fields)) == phrase
