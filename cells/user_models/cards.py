"""The statements of a SPICE library, with those of the files that it includes."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tpcert.errors import InputError, InputWarning
from tpcert.problems.text import LOOKALIKES, located, quoted, read_text

ENCRYPTED = ".encrypted"  # stands for text that cannot be read
_CIPHER = re.compile(r"\$CDNENCSTART|\.prot(ect)?\b|\*\s*LTspice Encrypted File", re.I)
_CIPHER_END = re.compile(r"\$CDNENCFINISH|\.unprot", re.I)
_CONTROL, _CONTROL_END = re.compile(r"\.control", re.I), re.compile(r"\.endc", re.I)
# In PSpice a node's name may begin with $.
_COMMENT = {True: re.compile(r";|(^|\s)(\$(\s|$)|//)"), False: re.compile(r";|(^|\s)(\$|//)")}
_ASCII = LOOKALIKES | str.maketrans("µμ", "uu")
_DEEPEST = 20
_MOST_FILES = 1000


@dataclass(frozen=True)
class Card:
    """One statement on one line, with single spaces and no comment."""

    text: str
    place: str

    @property
    def keyword(self) -> str:
        return self.text.partition(" ")[0].lower()

    @property
    def rest(self) -> str:
        return self.text.partition(" ")[2]


def read_cards(path: Path, section: str | None, pspice: bool) -> list[Card]:
    """Of the whole file outside its sections, or of one `.lib` section."""
    reads = 0

    def expand(path: Path, section: str | None, within: tuple[object, ...]) -> Iterator[Card]:
        nonlocal reads
        reads, key = reads + 1, (os.path.realpath(path), section)
        if key in within:
            raise InputError(f"{path} includes itself")
        if len(within) > _DEEPEST or reads > _MOST_FILES:
            raise InputError(f"{path}: too many files include each other")
        for card in _in_section(_statements(path, pspice), section, path):
            if card.keyword in (".inc", ".incl", ".include", ".lib"):
                with located(card.place):
                    yield from list(expand(*_included(card, path.parent), (*within, key)))
            else:
                yield card

    return list(expand(path, section, ()))


def find_file(folder: Path, name: str) -> Path:
    """As Windows would find it: either slash separates, and case counts only to break a tie."""
    path = folder
    for part in Path(os.path.expanduser(name.replace("\\", "/"))).parts:  # noqa: PTH111 (no raise)
        if not os.path.exists(path / part):  # noqa: PTH110 (Path.exists raises on a long name)
            with suppress(OSError, ValueError):
                alike = [file.name for file in path.iterdir() if file.name.lower() == part.lower()]
                part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def _statements(path: Path, pspice: bool) -> list[Card]:
    """Comments must go too, since ngspice runs one that begins with *# as a command."""
    found: list[tuple[int, list[str]]] = []
    skip_to, continued = None, False
    for number, line in enumerate(_text(path).split("\n"), 1):
        line = line.translate(_ASCII).strip().lstrip("\ufeff")
        if skip_to:
            skip_to = None if skip_to.match(line) else skip_to
        elif _CIPHER.match(line):
            found.append((number, [ENCRYPTED]))
            skip_to = _CIPHER_END
        elif _CONTROL.match(line):
            skip_to = _CONTROL_END
        elif (line := _COMMENT[pspice].split(line, maxsplit=1)[0].rstrip()) and line[0] not in "*#":
            if not (found and (continued or line[0] == "+")):
                found.append((number, []))
            continued = line.endswith("\\\\")
            found[-1][1].append(line.removeprefix("+").removesuffix("\\\\").strip())
    return [Card(_spaced(" ".join(parts)), f"{path}: line {number}") for number, parts in found]


def _spaced(text: str) -> str:
    """A file's name keeps its own spaces."""
    words = text.split(maxsplit=1)
    return " ".join(words if text.lower().startswith((".inc", ".lib")) else text.split())


def _text(path: Path) -> str:
    with suppress(OSError, ValueError), path.open("rb") as file:
        if b"<Binary File>" in file.read(32):  # LTspice's older cipher
            return ENCRYPTED
    with warnings.catch_warnings():
        # A wrong guess at the code page can change only comments: other text must be ASCII.
        warnings.simplefilter("ignore", InputWarning)
        return read_text(path).partition("\x1a")[0]


def _in_section(cards: list[Card], section: str | None, path: Path) -> list[Card]:
    """`.lib NAME` opens a section if `.endl` closes it. Otherwise NAME is a file, as in PSpice."""
    sections: dict[str | None, list[Card]] = {None: []}
    current = sections[None]
    closes = [index for index, card in enumerate(cards) if card.keyword == ".endl"]
    for index, card in enumerate(cards):
        opens = card.keyword == ".lib" and re.fullmatch(r"[\w+-]+", card.rest)
        if opens and closes and index < closes[-1] and current is sections[None]:
            current = sections.setdefault(card.rest.lower(), [])
        elif card.keyword == ".endl":
            current = sections[None]
        else:
            current.append(card)
    names = ", ".join(filter(None, sections))
    if (wanted := section and section.lower()) not in sections:
        raise InputError(f"{path} has no section {quoted(section or '')}; it has {names or 'none'}")
    if names and not wanted and not sections[None]:
        raise InputError(f"{path} is divided into sections; choose a `section` from {names}")
    return sections[wanted]


def _included(card: Card, folder: Path) -> tuple[Path, str | None]:
    if match := re.fullmatch(r"""(["'])(.+?)\1\s*(\S*)""", card.rest):
        return find_file(folder, match[2]), match[3] or None
    whole, (name, _, section) = find_file(folder, card.rest), card.rest.rpartition(" ")
    if card.keyword == ".lib" and name and not os.path.isfile(whole):  # noqa: PTH113
        return find_file(folder, name.strip()), section
    return whole, None
