"""A built board's voltages, from a list of nets as a meter or a spreadsheet saves it."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from tpcert.cells.netlist import SUPPLY
from tpcert.errors import InputError
from tpcert.problems.text import LOOKALIKES, FilePath, located, quoted, read_text

_VOLTS = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "micro": 1e-6}
_UNIT = rf"({'|'.join(_VOLTS)})v(?:olts?)?(?: ?dc)?"
_VALUE = re.compile(rf"([-+]?) ?([.,]?\d(?:[\d.,]|[ '’]\d{{3}})*)(e[-+]?\d+)? *(?:{_UNIT})?", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # as a thousand and more may be written too
_VALUE_TITLE = re.compile(rf"volt|value|reading|measured|^{_UNIT}$", re.I)
_HIGHEST = 1.1 * SUPPLY


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class _Value:
    """As it is written. The other values may be needed to tell what its comma means."""

    line: int
    text: str
    sign: str
    digits: str
    exponent: str
    unit: float

    @property
    def mark(self) -> str:
        """The last point or comma."""
        return re.sub(r"[^.,]", "", self.digits)[-1:]

    @property
    def is_ambiguous(self) -> bool:
        return self.unit < 1 and not self.exponent and bool(_GROUPED.fullmatch(self.digits))


def read_readout(path: FilePath, nets: Sequence[str]) -> dict[str, float]:
    """The volts on each of `nets`. Lines that name none of them are passed over."""
    lines = read_text(path).translate(LOOKALIKES).split("\n")
    known = {net.lower(): net for net in nets}
    with located(path):
        values = _values(_table(lines, known), known)
        if missing := [net for net in nets if net not in values]:
            raise InputError(
                f"there is no voltage for {', '.join(missing)}. Each line needs a net's name and"
                f" its volts, as in {missing[0]},1.234"
            )
        marks = {value.mark for value in values.values() if not value.is_ambiguous} - {""}
        return {net: _volts(net, values[net], marks) for net in nets}


def _net(cell: str, known: Mapping[str, str]) -> str | None:
    """Also as SPICE and KiCad write it: V(net) and /net."""
    name = cell.lower().removeprefix("v(").removesuffix(")")
    return known.get(name.strip().removeprefix("/"))


def _table(lines: list[str], known: Mapping[str, str]) -> list[_Row]:
    """Split in the way that names the most nets, with one net a row."""

    def named(rows: list[_Row]) -> int:
        return sum(bool(_net(cell, known)) for row in rows for cell in row.cells)

    rows = max((list(_split(lines, mark)) for mark in ";\t|,=: "), key=named)
    wide = next((at for at, row in enumerate(rows) if named([row]) > 1), None)
    if wide is None or named(rows) > named([rows[wide]]):
        return rows
    columns = zip_longest(*(row.cells for row in rows[wide:]), fillvalue="")
    return [_Row(rows[-1].line, list(cells)) for cells in columns]


def _split(lines: list[str], delimiter: str) -> Iterator[_Row]:
    for number, line in enumerate(lines, 1):
        try:
            (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
        if any(cells := [cell.strip() for cell in cells]):
            yield _Row(number, cells)


def _values(rows: list[_Row], known: Mapping[str, str]) -> dict[str, _Value]:
    values: dict[str, _Value] = {}
    titles: list[str] = []
    for row in rows:
        places = [at for at, cell in enumerate(row.cells) if _net(cell, known)]
        if not places:
            words = [cell for cell in row.cells if cell]
            is_header = len(words) > 1 and not any(map(_VALUE.fullmatch, words))
            if is_header and not (values or row.cells[0].startswith("#")):
                titles = row.cells
            continue
        net = _net(row.cells[places[0]], known) or ""
        if net in values:
            raise InputError(f"{net} is listed twice, on lines {values[net].line} and {row.line}")
        with located(f"line {row.line}, {net}"):
            values[net] = _value(row, places[0], titles)
    return values


def _value(row: _Row, name_at: int, titles: list[str]) -> _Value:
    cells = {at: cell for at, cell in enumerate(row.cells) if cell and at != name_at}
    numbers = [at for at in cells if _VALUE.fullmatch(cells[at])]
    titled = [at for at, title in enumerate(titles) if at != name_at and _VALUE_TITLE.search(title)]
    if len(titled) == 1:
        places = sorted({*titled, *(at for at in numbers if at >= len(titles))})
    else:
        side = [at for at in cells if at > name_at] or list(cells)
        places = [at for at in side if at in numbers] or side[:1]
    if len(places) > 1:
        raise InputError(
            f"{' and '.join(quoted(cells.get(at, '')) for at in places[:2])} could each be the"
            " voltage. Head one column 'volts', and put a number with a decimal comma in quotes"
        )
    if not (places and (text := cells.get(at := places[0]))):
        raise InputError("the voltage is missing")
    if not (found := _VALUE.fullmatch(text)):
        raise InputError(f"{quoted(text)} is not a voltage such as 1.234 or 56.7 mV")
    sign, digits, exponent, own = found.groups()
    prefix = _prefix(cells, at, titles) if own is None else own
    return _Value(row.line, text, sign, digits, exponent or "", _VOLTS[prefix.lower()])


def _prefix(cells: Mapping[int, str], at: int, titles: list[str]) -> str:
    """Of a bare number's unit: from the column of units, the next cell, or its own heading."""
    column = next((k for k, title in enumerate(titles) if title.lower() in ("unit", "units")), None)
    beside = cells.get(at + 1 if column is None else column, "")
    if found := re.fullmatch(_UNIT, beside, re.I):
        return found[1]
    if beside and (column is not None or at + 1 >= len(titles)):
        raise InputError(f"{quoted(beside)} is not a unit such as V or mV")
    words = re.findall(r"[^\W_]+", titles[at]) if at < len(titles) else []
    units = (re.fullmatch(_UNIT, word, re.I) for word in words)
    return max((unit[1] for unit in units if unit), default="")


def _volts(net: str, value: _Value, marks: set[str]) -> float:
    """`marks` are the decimal marks of the values that leave no doubt."""
    place = f"line {value.line}, {net}: {quoted(value.text)}"
    if value.is_ambiguous and (marks or {"."}) != {value.mark}:
        raise InputError(
            f"{place} could be {value.digits.replace(',', '.')} or"
            f" {value.digits.replace(value.mark, '')}. Write it in volts"
        )
    whole, _, fraction = (
        value.digits.rpartition(value.mark) if value.mark else (value.digits, "", "")
    )
    if not re.fullmatch(r"\d*|\d{1,3}([.,' ’]\d{3})+", whole) or value.mark in set(whole):
        raise InputError(f"{place} is not a voltage such as 1.234 or 56.7 mV")
    whole, fraction = (re.sub(r"\D", "", part) for part in (whole, fraction))
    volts = value.unit * float(f"{value.sign}{whole}.{fraction}{value.exponent}")
    if abs(volts) > _HIGHEST:
        raise InputError(
            f"{place} is beyond the board's ±{SUPPLY:g} V. If it is in millivolts, write mV after"
            " it or in the column's heading"
        )
    return volts
