"""The example's track. All names are invented."""

from collections.abc import Iterator
from typing import NamedTuple

from railmend.model import Use

MAP = (
    "Arlen ══ Bexford ══ Corvale ══ Dunlow ══ Elmsby ── Farrow ── Glenau ══ Holmere",
    "                                            └───── Kelby ─── Lornay",
)
PLATFORMS = {
    "Arlen": 4,
    "Bexford": 2,
    "Corvale": 4,
    "Dunlow": 2,
    "Elmsby": 4,
    "Farrow": 2,
    "Glenau": 2,
    "Holmere": 3,
    "Kelby": 1,
    "Lornay": 2,
}
JUNCTION = "Elmsby"

_RELEASE = 20
_POINTS_METRES = 400


class Block(NamedTuple):
    """A length of line that holds one train at a time, between two named points."""

    use: Use
    metres: int
    start: str
    end: str


class Stretch(NamedTuple):
    """The line between neighbouring stations, `inner` being the one nearer to Arlen.

    Each track of a double line has two blocks, so that trains can follow one another. A single track is one block.
    """

    inner: str
    outer: str
    metres: int
    double: bool

    def tracks(self, origin: str) -> list[list[Block]]:
        """Each track's blocks as a train from `origin` meets them, the usual track for that direction first."""
        outward = [list(self._blocks(track)) for track in ((1, 2) if self.double else (1,))]
        if origin == self.inner:
            return outward
        return [[b._replace(start=b.end, end=b.start) for b in reversed(track)] for track in reversed(outward)]

    def _blocks(self, track: int) -> Iterator[Block]:
        name = f"{self.inner}-{self.outer}"
        if self.double:
            yield Block(Use(f"{name}_{track}a", _RELEASE), self.metres // 2, self.inner, name)
            yield Block(Use(f"{name}_{track}b", _RELEASE), self.metres // 2, name, self.outer)
        elif self.inner == JUNCTION:
            points = f"{JUNCTION}-Points"
            yield Block(Use(f"{JUNCTION}_Points", _RELEASE), _POINTS_METRES, self.inner, points)
            yield Block(Use(name, _RELEASE), self.metres - _POINTS_METRES, points, self.outer)
        else:
            yield Block(Use(name, _RELEASE), self.metres, self.inner, self.outer)


_STRETCHES = (
    Stretch("Arlen", "Bexford", 4200, double=True),
    Stretch("Bexford", "Corvale", 5000, double=True),
    Stretch("Corvale", "Dunlow", 4600, double=True),
    Stretch("Dunlow", "Elmsby", 5400, double=True),
    Stretch("Elmsby", "Farrow", 5600, double=False),
    Stretch("Farrow", "Glenau", 6000, double=False),
    Stretch("Glenau", "Holmere", 4800, double=True),
    Stretch("Elmsby", "Kelby", 4200, double=False),
    Stretch("Kelby", "Lornay", 5200, double=False),
)


def stretch(one: str, other: str) -> Stretch:
    return next(found for found in _STRETCHES if {found.inner, found.outer} == {one, other})


def platform(station: str, number: int) -> Use:
    return Use(f"{station}_{number}", _RELEASE)
