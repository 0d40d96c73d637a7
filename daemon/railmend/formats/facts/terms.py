"""Between clingo's terms, as it prints them, and the model's names and numbers."""

import re
from functools import lru_cache

from railmend.errors import InputError
from railmend.formats.values import name_of

_BARE = re.compile(r"(?!not$)[a-z]\w*|0|[1-9]\d{0,8}", re.ASCII)
_STRING = re.compile(r'"((?:[^"\\]|\\.)*)"')
_ESCAPE = re.compile(r"\\(.)")
_DIGITS = re.compile(r"(\d+)", re.ASCII)


def term_for(name: str) -> str:
    """A constant or number if the name is one, otherwise a string."""
    if _BARE.fullmatch(name):
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def name_for(term: str) -> str:
    """The term without the quotes of its strings: `("A",1)` is called `(A,1)`."""
    if '"' in term:
        term = _STRING.sub(lambda string: _ESCAPE.sub(lambda e: "\n" if e[1] == "n" else e[1], string[1]), term)
    return name_of(term)


def pair(one: str, other: str) -> str:
    return f"({one},{other})"


def number_in(term: str, largest: int) -> int:
    if not (term.isascii() and term.isdigit() and len(term) < 12 and int(term) <= largest):
        raise InputError(f"{term[:60]} is not a number from 0 to {largest}")
    return int(term)


@lru_cache(maxsize=2**16)
def natural(term: str) -> tuple[str, ...]:
    """A key by which t2 sorts before t10."""
    return tuple(part.zfill(12) if part.isdigit() else part for part in _DIGITS.split(term))


class Names:
    """The names of one kind of term. Two terms, such as `1` and `"1"`, must not come to the same name."""

    def __init__(self) -> None:
        self.terms: dict[str, str] = {}
        self._names: dict[str, str] = {}

    def __call__(self, term: str) -> str:
        if term not in self._names:
            name = self._names[term] = name_for(term)
            if self.terms.setdefault(name, term) != term:
                raise InputError(f"{self.terms[name]} and {term} would both be called {name!r}; rename one")
        return self._names[term]
