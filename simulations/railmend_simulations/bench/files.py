"""Finding the files that a benchmark is pointed at."""

from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from railmend.errors import InputError, UnknownNameError


def name_of(path: Path) -> str:
    """The file's name without its type, packed or not."""
    return Path(path.name.removesuffix(".gz")).stem


def expand(paths: Iterable[Path], suffixes: Sequence[str] = (".json", ".lp")) -> list[Path]:
    """Each file as it is, and for a folder those of its files that have one of the `suffixes`."""
    found = []
    for path in paths:
        if path.is_dir():
            inside = sorted(p for p in path.glob("*") if p.name.removesuffix(".gz").endswith(tuple(suffixes)))
            if not inside:
                raise InputError(f"{path}: the folder has no {' or '.join(suffixes)} file")
            found += inside
        elif path.exists():
            found.append(path)
        else:
            raise InputError(f"{path}: no such file or folder")
    return found


def named(folder: Path, name: str, kind: str) -> Path:
    """The file in a folder that has this name, of whatever type."""
    files = {name_of(path): path for path in expand([folder])}
    if name not in files:
        raise UnknownNameError.among(kind, name, files, str(folder))
    return files[name]


def matching(names: Collection[str], patterns: Sequence[str], kind: str, flag: str = "--only") -> set[str]:
    """The names that fit any pattern, or all if there is none. A pattern that fits nothing is taken for a slip."""
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        if not (fitting := {name for name in names if fnmatchcase(name, pattern)}):
            raise UnknownNameError.among(kind, pattern, names, flag)
        chosen |= fitting
    return chosen
