from railmend_simulations.spread import Spread, spread_of


def test_percentiles_go_by_nearest_rank():
    assert spread_of(range(100, 0, -1)) == Spread(least=1, p10=10, median=50.5, mean=50.5, p90=90, p95=95, most=100)


def test_one_value_and_none():
    assert spread_of([3]) == Spread(*[3] * 7)
    assert spread_of([]) is None
