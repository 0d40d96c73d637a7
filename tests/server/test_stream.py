import asyncio
import json
import socket

import aiohttp
import msgpack
import pytest

from railmend_protocol import Client
from railmend_protocol.limits import MAX_BATCH, MAX_BODY, MAX_NAME, MAX_OPEN_REQUESTS
from support.daemon import connect, crossing_daemon, delay, http


@pytest.fixture
async def session(daemon):
    async with aiohttp.ClientSession(daemon.url) as opened:
        yield opened


async def receive(stream):
    data = (await stream.receive()).data
    return json.loads(data) if isinstance(data, str) else msgpack.unpackb(data)


async def greeted(session, **query):
    stream = await session.ws_connect("/v1/stream", params=query)
    return stream, await receive(stream)


async def test_requests_carry_ids_and_every_subscriber_gets_the_version(session):
    (sender, hello), (other, _) = await greeted(session), await greeted(session)
    await sender.send_bytes(msgpack.packb({"id": "a", "op": "send", "params": {"budget": 60}, "body": delay()}))
    frames = {frame["type"]: frame for frame in [await receive(sender), await receive(sender)]}
    assert (frames["reply"]["id"], frames["reply"]["result"]["version"]) == ("a", hello["version"] + 1)
    push = {"type": "push", "answer": frames["reply"]["result"], "series": hello["series"], "missed": 0}
    assert frames["push"] == await receive(other) == push


@pytest.mark.parametrize(
    ("op", "params", "path"),
    [
        ("plan", {"version": 0}, "/v1/plan?version=0"),
        ("train", {"id": 1}, "/v1/trains/1"),
        ("explain", {"id": "3"}, "/v1/trains/3/explanation"),
        ("resource", {"id": "WM"}, "/v1/resources/WM"),
        *((op, {}, f"/v1/{op}") for op in ("events", "history", "changes")),
    ],
)
async def test_a_reply_is_the_routes_result_in_the_requests_encoding(daemon, session, op, params, path):
    stream, _ = await greeted(session)
    request, reply = (
        {"id": 7, "op": op, "params": params},
        {"type": "reply", "id": 7, "result": http(daemon, path).json},
    )
    await stream.send_json(request)
    assert await stream.receive_json() == reply
    await stream.send_bytes(msgpack.packb(request))
    assert msgpack.unpackb(await stream.receive_bytes()) == reply


@pytest.mark.parametrize(
    ("frame", "request_id", "status", "words"),
    [
        ("{", None, 400, "not valid JSON"),
        ('{"op": "status"}', None, 400, "`id`"),
        ('{"id": 1, "op": "status", "budget": 1}', 1, 400, "unknown field `budget`"),
        ('{"id": 2, "op": "staus"}', 2, 404, "did you mean 'status'"),
        ('{"id": 3, "op": "train"}', 3, 400, "parameter 'id' is missing"),
        ('{"id": 4, "op": "train", "params": {"id": "9"}}', 4, 400, "unknown train '9'"),
        ('{"id": 5, "op": "send"}', 5, 400, "expected a map"),
    ],
)
async def test_a_bad_frame_is_refused_and_the_stream_goes_on(session, frame, request_id, status, words):
    stream, _ = await greeted(session)
    await stream.send_str(frame)
    refused = await receive(stream)
    assert (refused["type"], refused["id"], refused["status"]) == ("refused", request_id, status)
    assert words in refused["error"]["message"]
    await stream.send_json({"id": 9, "op": "status"})
    assert (await receive(stream))["type"] == "reply"


async def test_both_sides_of_the_limit_on_a_frame(session):
    stream, _ = await greeted(session)
    await stream.send_str('{"id": 1, "op": "status"}'.ljust(MAX_BODY))
    assert (await receive(stream))["type"] == "reply"
    # The head of a binary frame is enough: the daemon does not wait for the rest.
    stream.get_extra_info("socket")._sock.send(b"\x82\xff" + (MAX_BODY + 1).to_bytes(8) + bytes(5))
    assert (await stream.receive()).data == aiohttp.WSCloseCode.MESSAGE_TOO_BIG


async def test_batches_on_one_stream_are_applied_in_the_order_sent(daemon, session):
    stream, _ = await greeted(session)
    batches = [
        [{"type": "clock", "id": f"{number}-{n}"} for n in range(size)] for number, size in enumerate([900, 1, 1])
    ]
    for number, batch in enumerate(batches):
        await stream.send_json({"id": number, "op": "send", "body": batch})
    await asyncio.wait_for(replies(stream, len(batches)), 120)
    assert [event["id"] for event in http(daemon, "/v1/history").json[-3:]] == ["0-899", "1-0", "2-0"]


async def replies(stream, count):
    found = []
    while len(found) < count:
        if (frame := await receive(stream))["type"] != "push":
            found.append(frame)
    return found


async def test_pushes_resume_from_a_version_or_from_another_series(daemon, session):
    versions = [http(daemon, "/v1/events?budget=60", delay(seconds=n)).json["version"] for n in (10, 20)]
    stream, hello = await greeted(session, since=versions[0] - 1, encoding="json")
    assert [(await stream.receive_json())["answer"]["version"] for _ in versions] == versions
    stream, _ = await greeted(session, since=-1)
    assert (await receive(stream))["answer"]["version"] == 0
    stream, _ = await greeted(session, since=0, series="yesterday")
    push = await receive(stream)
    assert (push["answer"]["version"], push["series"]) == (versions[1], hello["series"])


async def test_a_peer_that_never_reads_holds_up_neither_the_others_nor_a_stop():
    """It is owed more than the sockets' buffers hold: pushes, and as many histories as it may ask for."""
    handshake = "GET /v1/stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    handshake += "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    request = b'{"id": 1, "op": "history"}'

    def batch(number):
        return [{"type": "clock", "id": f"{number}-{n}-".ljust(MAX_NAME, "x")} for n in range(MAX_BATCH)]

    with crossing_daemon() as daemon, connect(daemon) as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        deaf.sendall(handshake.encode())
        assert b" 101 " in deaf.recv(20)
        async with Client(daemon.url) as client:
            pushes = client.watch(0)
            await client.send(batch(0))
            deaf.sendall((bytes([0x81, 0x80 | len(request), 0, 0, 0, 0]) + request) * 2 * MAX_OPEN_REQUESTS)
            for number in range(1, 4):
                await client.send(batch(number))
            assert [(await anext(pushes)).answer.version for _ in range(4)] == [1, 2, 3, 4]
            await pushes.aclose()
        metrics = dict(line.rsplit(" ", 1) for line in http(daemon, "/metrics").data.decode().splitlines())
        assert float(metrics['railmend_requests_total{op="history"}']) < MAX_OPEN_REQUESTS / 2
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log()
