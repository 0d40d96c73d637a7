from dataclasses import replace

import pytest

from railmend.errors import InputError
from railmend.model import Route, Section
from support.small import call, route, section, train

LINE = route("r", section("A"), [section("B1", marker="Brook"), section("B2")], section("C", marker="Cape"))


def test_a_path_that_misses_a_required_marker_is_not_viable():
    assert train("1", LINE, call("Cape")).viable == (0, 1, 2, 3)
    assert train("1", LINE, call("Brook")).viable == (0, 1, 3)


def test_a_short_turn_ends_on_its_marker():
    assert replace(train("1", LINE, call("Brook"), call("Cape")), ends_at="Brook").viable == (0, 1)


def test_a_mistyped_marker_gets_a_near_match():
    with pytest.raises(InputError, match="train '1' on route 'r': unknown marker 'brok'; did you mean 'Brook'"):
        train("1", LINE, call("brok"))


def test_a_marker_met_twice_is_refused():
    with pytest.raises(InputError, match="meets marker 'M' twice on one path, at r#2"):
        train("1", route("r", section("A", marker="M"), section("B", marker="M")), call("M"))


def test_a_cycle_is_named_by_its_sections():
    edges = [("a", "b", Section("in", 1)), ("b", "c", Section("up", 1)), ("c", "b", Section("down", 1))]
    with pytest.raises(InputError, match=r"cyclic: it loops through sections up, down$"):
        Route.joining("r", edges)
