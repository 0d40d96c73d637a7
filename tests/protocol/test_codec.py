import json
from collections import Counter

import msgpack
import pytest

from railmend_protocol import Block, MalformedError, TooLargeError, decode, encode, parse_events
from railmend_protocol.codec import decode_request
from railmend_protocol.limits import MAX_BODY, MAX_DEPTH
from support import fuzz

BOTH = pytest.mark.parametrize("encoding", ["json", "msgpack"])


def test_any_library_reads_the_same_maps():
    event = Block(resources=["Zürich"], start="8:00", until="9:00")
    wire = {"type": "block", "resources": ["Zürich"], "from": "08:00:00", "until": "09:00:00"}
    assert msgpack.unpackb(encode([event])) == json.loads(encode([event], "json")) == [wire]


@BOTH
def test_every_type_of_event_survives_the_wire(encoding):
    events = parse_events(fuzz.EVENTS)
    assert parse_events(decode(encode(events, encoding), encoding)) == events


def test_json_may_begin_with_a_byte_order_mark():
    assert decode(b"\xef\xbb\xbf[1]", "json") == [1]


@BOTH
def test_both_sides_of_the_limit_on_nesting(encoding):
    def nested(depth):
        return b"[" * depth + b"1" + b"]" * depth if encoding == "json" else b"\x91" * depth + b"\x01"

    assert decode_request(nested(MAX_DEPTH), encoding)
    for depth in (MAX_DEPTH + 1, 1_000_000):
        with pytest.raises(TooLargeError, match="nested"):
            decode_request(nested(depth), encoding)


def test_both_sides_of_the_limit_on_size():
    assert decode_request(b"1".ljust(MAX_BODY), "json") == 1
    with pytest.raises(TooLargeError):
        decode_request(b"1".ljust(MAX_BODY + 1), "json")


@pytest.mark.parametrize(
    "value", [b"bytes", {b"key": 1}, {1: 1}, msgpack.ExtType(1, b"x"), msgpack.Timestamp(0), float("nan"), 2**63]
)
def test_what_json_cannot_hold_is_refused(value):
    with pytest.raises(MalformedError):
        decode_request(msgpack.packb([value]))


def test_fuzzed_bytes_are_refused_or_become_events_that_survive_the_wire():
    outcomes, messages = Counter(), []
    for data, encoding, _ in fuzz.bodies(fuzz.count(3000)):
        try:
            events = parse_events(decode_request(data, encoding))
        except MalformedError as error:
            outcomes["refused"] += 1
            messages.append(str(error))
        else:
            outcomes["accepted"] += 1
            for other in ("json", "msgpack"):
                assert parse_events(decode(encode(events, other), other)) == events
    print(dict(outcomes))
    assert all(0 < len(message.encode()) < 1000 for message in messages)
    assert outcomes["refused"] > outcomes["accepted"] > 0
