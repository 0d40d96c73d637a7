import pytest

from railmend.web.wording import event_text
from railmend_protocol import parse_event

DELAY = {"type": "delay", "train": "7", "marker": "M"}
WINDOW = {"resources": ["a", "b"], "until": "8:00"}


@pytest.mark.parametrize(
    ("event", "text"),
    [
        ({**DELAY, "seconds": 90}, "7 leaves M 1m30s late"),
        ({**DELAY, "seconds": 0, "point": "entry"}, "7 reaches M on time"),
        ({**DELAY, "seconds": -60}, "7 leaves M 1m early"),
        ({**DELAY, "until": "24:00:10"}, "7 leaves M not before 24:00:10"),
        ({"type": "block", **WINDOW, "from": "7:30"}, "a and b closed from 07:30 until 08:00"),
        ({"type": "slow", **WINDOW, "percent": 150}, "a and b slow, 150 %, until 08:00"),
        ({"type": "cancel", "train": "7"}, "7 is cancelled"),
        ({"type": "cancel", "train": "7", "marker": "M"}, "7 ends at M"),
        ({"type": "drop_connection", "train": "7", "onto": "8"}, "8 does not wait for 7"),
        ({"type": "add_train", "service_intention": {"id": 9}}, "Extra train 9"),
        ({"type": "order", "first": "7", "second": "8", "resource": "a"}, "7 goes before 8 on a"),
    ],
)
def test_an_event_in_force_reads_as_a_sentence(event, text):
    assert event_text(parse_event(event)) == text
