"""The instance of the paper's Figure 1, whose latest times are hard."""

import pytest

from railmend.server.launch import launch
from railmend_protocol import BlockingClient, Delay, RefusedError
from support.daemon import PATIENCE
from support.shared import shared


def test_the_daemon_plans_it_repairs_a_delay_and_explains_one_that_it_cannot():
    with launch(shared("data/paper/example.lp")) as daemon, BlockingClient(daemon.url) as client:
        status = client.status()
        assert (status.status, status.cost, status.bound) == ("optimal", 0, 0)

        answer = client.send(Delay(id="small", train="t1", marker="4", until="00:00:04"), PATIENCE)
        assert answer.status == "optimal"
        assert {change.event for change in answer.changes} == {"small"}
        assert client.explain("t1").events == ("small",)

        with pytest.raises(RefusedError) as refusal:
            client.send(Delay(id="large", train="t1", marker="4", until="00:00:08"), PATIENCE)
        assert refusal.value.status == 409
        assert {(d.kind, d.train, d.event) for d in refusal.value.conflict} == {
            ("event", "t1", "large"),
            ("latest", "t1", None),
        }
        status = client.status()
        assert (status.version, status.solver.regrounds) == (answer.version, 0)
