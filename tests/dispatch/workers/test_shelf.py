import gc
from dataclasses import replace

from railmend.dispatch.workers.shelf import Packer, Shelf
from support.small import crossing


def test_a_timetable_arrives_whole():
    table = crossing()
    copy = Shelf().unpack(Packer().pack(table))
    assert (copy.connections, copy.resources, list(copy.trains)) == (
        table.connections,
        table.resources,
        ["1", "2", "3"],
    )
    for name, train in table.trains.items():
        other = copy.trains[name]
        assert (other.route.sections, other.applying, other.viable) == (
            train.route.sections,
            train.applying,
            train.viable,
        )


def test_what_has_been_sent_is_the_same_object_ever_after_for_each_worker():
    table, first = crossing(), Packer()
    briefing = first.pack(table)
    short = replace(table, trains={"1": replace(table.trains["1"], ends_at="M"), "2": table.trains["2"]})
    for packer, shelf in [(Packer(first), Shelf()), (Packer(first), Shelf())]:
        theirs, their_short = shelf.unpack(briefing), shelf.unpack(packer.pack(short))
        assert their_short.trains["1"].ends_at == "M"
        assert their_short.trains["1"].route is theirs.trains["1"].route
        assert their_short.trains["2"] is theirs.trains["2"]
        assert shelf.unpack(packer.pack(table)) is theirs
        assert shelf.unpack(packer.pack(short)) is their_short


def test_the_worker_lets_go_of_what_the_daemon_has_let_go_of():
    table, packer, shelf = crossing(), Packer(), Shelf()
    shelf.unpack(packer.pack(table))
    held = len(shelf)
    shelf.unpack(packer.pack(replace(table, trains={"1": replace(table.trains["1"], ends_at="M")})))
    assert len(shelf) == held + 2
    gc.collect()
    shelf.unpack(packer.pack(None))
    assert len(shelf) == held
