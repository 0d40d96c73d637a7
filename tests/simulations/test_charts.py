from xml.etree import ElementTree

import pytest

from railmend_simulations.charts import Axis, Series, histogram, line_chart

X, Y = Axis("x"), Axis("y")


def find(chart, tag):
    return ElementTree.fromstring(chart).findall(f"{{http://www.w3.org/2000/svg}}{tag}")


def texts(chart):
    return [element.text for element in find(chart, "text")]


def corners(chart):
    return [tuple(map(float, point.split(","))) for point in find(chart, "polyline")[0].get("points").split()]


def test_a_step_keeps_its_height_until_the_next_point():
    start, corner, end = corners(line_chart("t", [Series("a", [(0, 0), (1, 1)], "step")], X, Y))
    assert corner == (end[0], start[1])
    assert end[0] > start[0]
    assert end[1] < start[1]


def test_a_log_axis_spaces_decades_evenly_and_has_room_for_zero():
    chart = line_chart("t", [Series("a", [(0, 1), (0.01, 1), (0.1, 1), (1, 1)])], Axis("x", "log"), Y)
    zero, low, middle, high = (x for x, _ in corners(chart))
    assert zero == low
    assert middle - low == pytest.approx(high - middle)
    assert {"0.01", "0.1", "1"} <= set(texts(chart))


def test_a_clock_axis_shows_round_times_past_midnight():
    chart = line_chart("t", [Series("a", [(23 * 3600 + 7, 0), (25 * 3600, 1)])], Axis("x", "clock"), Y)
    assert [text for text in texts(chart) if ":" in text] == ["23:00", "23:30", "24:00", "24:30", "25:00"]


def test_series_differ_without_colour():
    chart = line_chart("t", [Series(name, [(0, 0), (1, 1)]) for name in "abcd"], X, Y)
    assert len({line.get("stroke-dasharray") for line in find(chart, "polyline")}) == 4


def test_a_histogram_counts_every_value_once():
    chart = histogram("t", [0, 0, 0, 5, 10, 10], X, "count")
    assert [int(bar[0].text) for bar in find(chart, "rect")[1:]] == [3, 1, 2]


def test_labels_stay_text():
    label = '<b a="1">&'
    chart = line_chart(label, [Series(label, [(0, 0)]), Series("b", [])], Axis(label), Axis(label))
    assert texts(chart).count(label) == 4


@pytest.mark.parametrize("scale", ["linear", "log", "clock"])
@pytest.mark.parametrize("values", [[], [0], [7, 7], [1e-6, 1e9]])
def test_odd_data_stays_inside_the_picture(scale, values):
    axis = Axis("x", scale)
    dots = find(line_chart("t", [Series("a", [(v, v) for v in values], "dots")], axis, axis), "circle")
    assert len(dots) == len(values)
    assert all(0 < float(dot.get("cx")) < 640 and 0 < float(dot.get("cy")) < 320 for dot in dots)
    assert sum(int(bar[0].text) for bar in find(histogram("t", values, axis, "n"), "rect")[1:]) == len(values)
