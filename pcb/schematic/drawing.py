"""A piece of schematic that knows its extent, so that pieces can be set side by side.

Lengths are in steps of KiCad's 1.27 mm grid, and y points down.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from tpcert.cells.netlist import GROUND, VCC
from tpcert.pcb.parts.kicad_text import text_width
from tpcert.pcb.parts.symbols import RAIL_NAMES, RAILS, Circle, Point, Symbol

SMALL = 0.8


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Pose(NamedTuple):
    """KiCad turns a symbol anticlockwise, then mirrors it about an axis."""

    angle: int = 0
    mirror: str = ""

    def apply(self, x: float, y: float) -> tuple[float, float]:
        for _ in range(self.angle // 90 % 4):
            x, y = y, -x
        return (-x if self.mirror == "y" else x), (-y if self.mirror == "x" else y)


@dataclass(frozen=True)
class Text:
    """`x` is its left edge and `y` its middle."""

    text: str
    x: float
    y: float
    size: float = 1.0
    bold: bool = False

    @property
    def width(self) -> float:
        return text_width(self.text) * self.size * (1.1 if self.bold else 1.0)

    @property
    def box(self) -> Box:
        half = 0.65 * self.size
        return Box(self.x, self.y - half, self.x + self.width, self.y + half)

    def moved(self, dx: float, dy: float) -> "Text":
        return Text(self.text, self.x + dx, self.y + dy, self.size, self.bold)


@dataclass(frozen=True)
class Placed:
    """One unit of a package. Supply symbols have no designator of their own."""

    ref: str
    symbol: Symbol
    unit: int
    at: Point
    pose: Pose = field(default_factory=Pose)
    fields: tuple[Text | None, ...] = ()  # designator, value and note, relative to `at`

    def pins(self) -> list[Point]:
        """Of the pins that take a wire."""
        pins = self.symbol.units[self.unit].pins
        turned = (self.pose.apply(*pin.at) for pin in pins if pin.type != "no_connect")
        return [(self.at[0] + round(x), self.at[1] + round(y)) for x, y in turned]

    def body(self) -> Box:
        corners: list[tuple[float, float]] = []
        for shape in self.symbol.units[self.unit].shapes:
            if isinstance(shape, Circle):
                (x, y), r = shape.centre, shape.radius
                corners += [(x - r, y - r), (x + r, y + r)]
            else:
                corners += shape.points
        xs, ys = zip(*(self.pose.apply(*corner) for corner in corners), strict=True)
        x, y = self.at
        return Box(x + min(xs), y + min(ys), x + max(xs), y + max(ys))

    def texts(self) -> Iterator[Text]:
        return (text.moved(*self.at) for text in self.fields if text)


@dataclass(frozen=True)
class Label:
    """An input points left from `at`, and an output right."""

    net: str
    at: Point
    output: bool = False

    @property
    def length(self) -> int:
        return math.ceil(text_width(self.net) + 2)

    @property
    def box(self) -> Box:
        x, y = self.at
        left = x if self.output else x - self.length
        return Box(left, y - 1.5, left + self.length, y + 1)


class Drawing:
    def __init__(self) -> None:
        self.symbols: list[Placed] = []
        self.wires: list[tuple[Point, Point]] = []
        self.labels: list[Label] = []
        self.texts: list[Text] = []
        self.lines: list[tuple[Point, Point]] = []  # graphics, which conduct nothing
        self.left = self.top = self.right = self.bottom = 0

    def place(self, placed: Placed) -> list[Point]:
        self.symbols.append(placed)
        pins = placed.pins()
        for box in (placed.body(), *(text.box for text in placed.texts())):
            self.cover(box)
        for pin in pins:
            self.cover(Box(*pin, *pin))
        return pins

    def wire(self, *points: Point) -> None:
        for a, b in pairwise(points):
            if a != b:
                self.wires.append((a, b))
                self.cover(Box(*min(a, b), *max(a, b)))

    def write(self, text: Text) -> None:
        self.texts.append(text)
        self.cover(text.box)

    def end(self, net: str, at: Point, output: bool = False) -> None:
        """Name the net at `at`, with a supply symbol or a label."""
        if net not in RAILS:
            self.labels.append(Label(net, at, output))
            self.cover(self.labels[-1].box)
            return
        name = RAIL_NAMES[net]
        value = Text(name, -text_width(name) / 2, -2.7 if net == VCC else 2.8)
        self.place(Placed("", RAILS[net], 0, at, fields=() if net == GROUND else (None, value)))

    def add(self, other: "Drawing", dx: int = 0, dy: int = 0) -> None:
        def moved(point: Point) -> Point:
            return point[0] + dx, point[1] + dy

        self.symbols += [
            Placed(p.ref, p.symbol, p.unit, moved(p.at), p.pose, p.fields) for p in other.symbols
        ]
        self.wires += [(moved(a), moved(b)) for a, b in other.wires]
        self.lines += [(moved(a), moved(b)) for a, b in other.lines]
        self.labels += [Label(item.net, moved(item.at), item.output) for item in other.labels]
        self.texts += [text.moved(dx, dy) for text in other.texts]
        self.cover(Box(other.left + dx, other.top + dy, other.right + dx, other.bottom + dy))

    def cover(self, box: Box) -> None:
        self.left = min(self.left, math.floor(box.left))
        self.top = min(self.top, math.floor(box.top))
        self.right = max(self.right, math.ceil(box.right))
        self.bottom = max(self.bottom, math.ceil(box.bottom))

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top
