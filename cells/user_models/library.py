"""Takes one model out of a SPICE library, under names that can clash with no others.

Only statements that describe a circuit are taken, so nothing in a library can run a command.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches

from tpcert.cells.user_models.cards import ENCRYPTED, Card
from tpcert.errors import InputError
from tpcert.problems.text import character_name, quoted

_DESCRIBING = {".model", ".param", ".func", ".if", ".elseif", ".else", ".endif", ".ic", ".nodeset"}
_SETTINGS = re.compile(r"\.(opt|temp$|probe$|save$|print$|plot$|end$|backanno$)")
# Code models that open a file or start a program.
_REACHING_OUT = re.compile(
    r"\b(d_process|d_cosim|d_source|d_state|filesource|table[23]d)\b|\b\w*file ?=", re.I
)
_PARAMETERS = re.compile(r"(?:^| )(?:params ?:|optional:|text:|[^ =]+ ?=)", re.I)
_ASSIGNMENT = re.compile(r"(?:^|[ ,])(\w+) ?=(?!=)")
_CIPHER_ADVICE = "is encrypted, and ngspice cannot read it. Ask its maker for an unencrypted model"
_DEEPEST = 50


@dataclass(eq=False)
class Subcircuit:
    """Or the top of the library, which has no parent."""

    header: Card
    parent: "Subcircuit | None" = None
    cards: list[Card] = field(default_factory=list)
    inner: "list[Subcircuit]" = field(default_factory=list)
    closed: bool = False

    @property
    def name(self) -> str:
        return "".join(_split(self.header)[0][:1])

    @property
    def pins(self) -> list[str]:
        return _split(self.header)[0][1:]

    def every_card(self) -> Iterator[Card]:
        yield self.header
        yield from self.cards
        for inner in self.inner:
            yield from inner.every_card()


class Library:
    def __init__(self, cards: Iterable[Card], file: str) -> None:
        self._file = file
        self._top = scope = Subcircuit(Card("", file))
        for card in cards:
            if card.keyword == ".subckt":
                scope.inner.append(scope := Subcircuit(card, scope))
            elif card.keyword == ".ends":
                scope.closed, scope = True, scope.parent or scope
            else:
                scope.cards.append(card)
        self._unclosed = scope if scope.parent else None
        self._shared = _definitions(self._top.cards)
        declared = (
            card.rest.lower().split() for card in self._top.cards if card.keyword == ".global"
        )
        self._global_nodes = {node for nodes in declared for node in nodes} - {"0", "gnd"}

    def subcircuit(self, name: str) -> Subcircuit:
        return self._resolve(name, self._top, self._file)

    def has_only_model(self, name: str) -> bool:
        """Whether the name is that of a `.model`, and of no subcircuit."""
        taken = any(inner.name.lower() == name.lower() for inner in self._top.inner)
        return not taken and (".model", name.lower()) in self._shared

    def around_model(self, name: str, letter: str, pins: Iterable[str]) -> Subcircuit:
        """A subcircuit that holds one device of this `.model`."""
        place, nodes = self._shared[".model", name.lower()][0].place, " ".join(pins)
        device = Card(f"{letter}1 {nodes} {name}", place)
        return Subcircuit(Card(f".subckt {name} {nodes}", place), self._top, [device], closed=True)

    def extract(self, wanted: Subcircuit, prefix: str) -> tuple[str, list[str]]:
        """Its new name, and the lines that define it and all that it uses."""
        names: dict[Subcircuit, str] = {}
        bodies: dict[Subcircuit, list[str]] = defaultdict(list)  # by parent

        def define(part: Subcircuit, callers: tuple[Subcircuit, ...]) -> str:
            if part in callers or len(callers) > _DEEPEST:
                raise InputError(f"{part.header.place}: {part.name} contains itself")
            if part in names:
                return names[part]
            if any(card.keyword == ENCRYPTED for card in part.cards):
                raise InputError(f"{part.header.place}: {part.name} {_CIPHER_ADVICE}")
            if not part.closed:
                raise InputError(f"{part.header.place}: {part.name} has no .ends")
            names[part] = name = f"{prefix}{len(names)}_{re.sub('[^A-Za-z0-9]', '_', part.name)}"
            self._check(part.header)
            lines = []
            for card in (*self._borrowed(part), *part.cards):
                if _SETTINGS.match(card.keyword):
                    continue
                self._check(card)
                if card.keyword[0] == "x" and (words := _split(card)[0]):
                    called = define(self._resolve(words[-1], part, card.place), (*callers, part))
                    lines.append(" ".join([card.keyword, *words[:-1], called, _split(card)[1]]))
                else:
                    lines.append(card.text)
            header = " ".join([".subckt", name, *part.pins, _split(part.header)[1]])
            assert part.parent
            bodies[part.parent] += [header, *bodies[part], *lines, ".ends"]
            return name

        return define(wanted, ()), bodies[self._top]

    def _resolve(self, name: str, scope: Subcircuit | None, place: str) -> Subcircuit:
        while scope:
            if found := [inner for inner in scope.inner if inner.name.lower() == name.lower()]:
                _require_alike(name, [list(one.every_card()) for one in found])
                return found[0]
            scope = scope.parent
        if any(card.keyword == ENCRYPTED for card in self._top.cards):
            raise InputError(f"{self._file} {_CIPHER_ADVICE}")
        if self._unclosed:
            raise InputError(f"{self._unclosed.header.place}: {self._unclosed.name} has no .ends")
        known = [inner.name.upper() for inner in self._top.inner]
        listed = ", ".join(get_close_matches(name.upper(), known, 5, 0.0)) or "none"
        raise InputError(f"{place}: there is no subcircuit {quoted(name)}; the nearest: {listed}")

    def _borrowed(self, part: Subcircuit) -> list[Card]:
        """The library's models, parameters and functions that it names, to be copied inside it."""
        if part.parent is not self._top:
            return []
        formal = Card(f".param {_split(part.header)[1]}", "")
        seen, borrowed = set(_definitions([formal, *part.cards])), list[Card]()

        def borrow(card: Card) -> None:
            text = card.rest.lower()
            for word in dict.fromkeys(re.findall(r"\w+", text) + re.split(r"[ (),:]", text)):
                for key in ((".param", word), (".func", word), (".model", word)):
                    if key in self._shared and key not in seen:
                        seen.add(key)
                        _require_alike(word, [[one] for one in self._shared[key]])
                        borrow(self._shared[key][0])
                        borrowed.append(self._shared[key][0])

        for card in part.every_card():
            borrow(card)
        return borrowed

    def _check(self, card: Card) -> None:
        for character in card.text:
            if not (character.isascii() and character.isprintable()):
                raise InputError(f"{card.place}: SPICE cannot read {character_name(character)}")
        if not (card.text[:1].isalpha() or card.keyword in (*_DESCRIBING, ".subckt")):
            raise InputError(f"{card.place}: {quoted(card.text)} cannot be part of a model")
        if card.keyword != ".subckt" and _REACHING_OUT.search(card.rest):
            raise InputError(f"{card.place}: a model may not open a file or start a program")
        for word in re.split(r"[ (),]", card.rest.lower()):
            if word in self._global_nodes or word.startswith("$g_"):
                raise InputError(
                    f"{card.place}: the global node {word} would join every copy of the model."
                    " Make it a pin of the subcircuit"
                )


def _split(card: Card) -> tuple[list[str], str]:
    """The names after the keyword, and the parameters that follow them."""
    end = found.start() if (found := _PARAMETERS.search(card.rest)) else len(card.rest)
    parameters = card.rest[end:].strip()
    empty = re.fullmatch("params ?:", parameters, re.I)
    return re.sub("[(),]", " ", card.rest[:end]).split(), "" if empty else parameters


def _definitions(cards: Iterable[Card]) -> dict[tuple[str, str], list[Card]]:
    """By keyword and name. A statement with several parameters becomes one for each."""
    found = defaultdict(list)
    for card in cards:
        if card.keyword == ".param":
            pieces = _ASSIGNMENT.split(re.sub("^params ?:", "", card.rest, flags=re.I))[1:]
            for name, value in zip(pieces[::2], pieces[1::2], strict=True):
                one = Card(f".param {name}={value.strip(' ,')}", card.place)
                found[".param", name.lower()].append(one)
        elif card.keyword in (".model", ".func"):
            found[card.keyword, re.split("[ (]", card.rest.lower())[0]].append(card)
    return dict(found)


def _require_alike(name: str, definitions: list[list[Card]]) -> None:
    first, *others = definitions
    for other in others:
        if [card.text.lower() for card in other] != [card.text.lower() for card in first]:
            raise InputError(f"{other[0].place}: {name} is defined otherwise at {first[0].place}")
