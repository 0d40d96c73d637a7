from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from railmend.errors import InputError
from railmend.server.wall_clock import WallClock
from railmend_protocol import BlockingClient, RefusedError, format_time, parse_time
from support.daemon import crossing_daemon, delay, eventually

ZURICH = ZoneInfo("Europe/Zurich")


def clock_at(moment, service_date):
    return WallClock(
        service_date and date.fromisoformat(service_date), ZURICH, datetime.fromisoformat(moment).timestamp
    )


@pytest.mark.parametrize(
    ("service_date", "moment", "reading"),
    [
        ("2027-01-15", "2027-01-15T07:05+01:00", "07:05:00"),
        ("2027-01-15", "2027-01-16T00:10+01:00", "24:10:00"),
        ("2027-01-15", "2027-01-14T23:00+01:00", "00:00:00"),
        # Saturday's last trains run through the change without a jump, and Sunday's keep the wall's times.
        ("2027-03-27", "2027-03-28T01:59:59+01:00", "25:59:59"),
        ("2027-03-27", "2027-03-28T03:00:00+02:00", "26:00:00"),
        ("2027-03-28", "2027-03-28T07:05+02:00", "07:05:00"),
        ("2027-10-30", "2027-10-31T02:30+02:00", "26:30:00"),
        ("2027-10-30", "2027-10-31T02:30+01:00", "27:30:00"),
        ("2027-10-31", "2027-10-31T07:05+01:00", "07:05:00"),
    ],
)
def test_readings(service_date, moment, reading):
    assert format_time(clock_at(moment, service_date).now()) == reading


def test_today_is_the_zones_today():
    assert clock_at("2027-01-15T23:30+00:00", None).date == date(2027, 1, 16)


@pytest.mark.parametrize("service_date", ["2026-01-15", "0001-01-01", "9999-12-31"])
def test_a_date_far_from_today_is_refused(service_date):
    with pytest.raises(InputError, match="from today"):
        clock_at("2027-01-15T12:00+01:00", service_date)


def test_a_daemon_follows_the_wall(tmp_path):
    """The zone is picked so that it is six in the morning there, before the crossing's trains start."""
    hours = (6 - datetime.now(UTC).hour + 12) % 24 - 12
    wall = WallClock(None, timezone(timedelta(hours=hours)))
    flags = ["--clock=wall", f"--zone=Etc/GMT{-hours:+}", f"--service-date={wall.date}", "--tick=1"]
    began = wall.now()
    with crossing_daemon(state=tmp_path, args=flags) as daemon, BlockingClient(daemon.url) as client:
        first = eventually(lambda: parse_time(client.status().clock))
        assert began <= first <= wall.now()
        answer = client.send(delay(id="late"))
        eventually(lambda: client.status().clock > answer.clock)
        assert client.send(delay(id="late")).version == answer.version
        assert [first <= parse_time(event.at) <= wall.now() for event in client.events()] == [True]
        with pytest.raises(RefusedError, match="18:00:00 is ahead of the wall clock"):
            client.send(delay(at="18:00"))
        assert client.what_if(delay(at="07:59")).clock == "07:59:00"
    assert [path.name for path in tmp_path.iterdir()] == [str(wall.date)]


def test_a_report_stamped_long_ago_is_planned_for_now():
    wall = WallClock(datetime.now(UTC).date() - timedelta(days=1), UTC)
    flags = ["--clock=wall", "--zone=UTC", f"--service-date={wall.date}", "--tick=3600"]
    with crossing_daemon(args=flags) as daemon, BlockingClient(daemon.url) as client:
        ticked = eventually(lambda: parse_time(client.status().clock))
        eventually(lambda: wall.now() > ticked + 2)
        assert parse_time(client.what_if(delay(at="08:02")).clock) > ticked + 2
        assert parse_time(client.send(delay(at="08:02")).clock) > ticked + 2
