"""A patch whose elements are not yet on any unit. Turns signed sums into jacks and settings."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from tpcert.cells.builder import Input
from tpcert.cells.netlist import GROUND, MINUS_TEN, PLUS_TEN
from tpcert.pcb.machines.analog_thing.panel import POT_STEP, Element
from tpcert.topologies.signals import Sum

_REFERENCES = {PLUS_TEN: "+1", MINUS_TEN: "-1", GROUND: "GND"}
# Through a ×10 jack a weight is set ten times more coarsely. From here up that costs under 1 %.
_LEAST_ON_TEN = 0.5


@dataclass(frozen=True, eq=False)
class Need:
    element: Element
    purpose: str
    block: int  # elements of one block are kept close together
    reading: float = 0.0  # of a potentiometer


class End(NamedTuple):
    need: Need | None  # None for the references of the unit at the cable's other end
    jack: str


class Draft:
    def __init__(self) -> None:
        self.block = 0
        self.needs: list[Need] = []
        self.state: list[str] = []  # the nets to read, and that of the verdict
        self.verdict = ""
        self._cables: list[tuple[End | str, End]] = []
        self._sources = {net: End(None, jack) for net, jack in _REFERENCES.items()}
        self._captions: dict[str, str] = {}
        self._negations = {PLUS_TEN: MINUS_TEN}
        self._pots: dict[tuple[str, float], End] = {}

    def take(self, element: Element, purpose: str, out: str = "", reading: float = 0.0) -> Need:
        need = Need(element, purpose, self.block, reading)
        self.needs.append(need)
        if out:
            self.name(out, End(need, "OUT"), purpose)
        return need

    def name(self, net: str, source: End, caption: str) -> None:
        self._sources[net], self._captions[net] = source, caption

    def source(self, net: str) -> End:
        return self._sources[net]

    def cable(self, start: End | str, need: Need, jack: str) -> None:
        """`start` may name a net that has no driver yet."""
        self._cables.append((start, End(need, jack)))

    def cables(self) -> list[tuple[End, End]]:
        return [(self._sources[a] if isinstance(a, str) else a, b) for a, b in self._cables]

    def counts(self) -> Counter[Element]:
        return Counter(need.element for need in self.needs)

    def negation(self, net: str) -> str:
        if net not in self._negations:
            caption = self._captions[net]
            negated = caption[1:] if caption.startswith("−") else f"−{caption}"
            self._negations[net] = f"minus_{net}"
            self.cable(net, self.take(Element.INV, negated, f"minus_{net}"), "1a")
        return self._negations[net]

    def scaled(self, net: str, factor: float, purpose: str) -> End | str:
        """factor · net, through a potentiometer that every user of that product shares."""
        reading = _rounded(factor)
        if reading == 1:
            return net
        if (net, reading) not in self._pots:
            pot = self.take(Element.POT, purpose, reading=reading)
            self.cable(net, pot, "IN")
            self._pots[net, reading] = End(pot, "OUT")
        return self._pots[net, reading]

    def fast_integrator(
        self, out: str, purpose: str, sign: int = 0, series: Element = Element.DIODE
    ) -> Need:
        """An open summer and a free capacitor, ten times faster than the panel's integrators.

        Unlike those it can have a diode inside its loop, which holds its output to a `sign`. That
        `series` diode is never more than a diode's drop in reverse, so a Zener diode will do.
        """
        summer = self.take(Element.SUM, purpose)
        self.cable(GROUND, summer, "FB")
        output = End(summer, "OUT")
        if sign:
            near, far = ("A", "K") if sign > 0 else ("K", "A")
            diode, catch = self.take(series, purpose), self.take(Element.DIODE, purpose)
            self.cable(output, diode, near)
            self.cable(output, catch, far)
            self.cable(End(summer, "SJ"), catch, near)
            output = End(diode, far)
        self.name(out, output, purpose)
        capacitor = self.take(Element.CAP, purpose)
        self.cable(output, capacitor, "A")
        self.cable(End(summer, "SJ"), capacitor, "B")
        return summer

    def feed(self, need: Need, total: Sum, finely: bool = False) -> None:
        """Give `total` to a summing element, with as few resistor networks as will do.

        `finely` spends a network to keep small weights off the ×10 jacks, or to double a cable.
        """
        terms = [_snapped(term) for term in total.merged() if _rounded(abs(term.weight))]
        terms.sort(key=_claim_on_ten)
        large = sum(_rounded(abs(term.weight)) > 1 for term in terms)
        suited = large if finely else sum(map(_suits_ten, terms))
        ones, tens = ([End(need, j) for j in need.element.weighted(w)] for w in (1, 10))
        doubled = sum(_rounded(abs(term.weight)) == 2 for term in terms)
        # The networks are kept for the integrators, which have fewer inputs than the summers.
        crowded = (
            finely and need.element is Element.INT and len(terms) - large + 2 * doubled > len(ones)
        )
        while crowded or large > len(tens) or len(terms) - min(suited, len(tens)) > len(ones):
            crowded = False
            network = self.take(Element.XIR, f"more inputs for {need.purpose}")
            self.cable(End(network, "SJ"), need, "SJ")
            ones += [End(network, jack) for jack in Element.XIR.weighted(1)]
            tens += [End(network, jack) for jack in Element.XIR.weighted(10)]
        on_ten = max(large, len(terms) - len(ones))
        spare = len(ones) - (len(terms) - on_ten)
        for index, (net, signed, note, _) in enumerate(terms):
            net, weight = net if signed > 0 else self.negation(net), _rounded(abs(signed))
            if weight == 2 and spare >= 2:  # two cables save a potentiometer
                spare -= 2
                self._cables += [(net, ones.pop(0)), (net, ones.pop(0))]
                continue
            gain, jacks = (10, tens) if index < on_ten else (1, ones)
            if weight > gain:
                raise ValueError(f"no jack gives {need.purpose} the weight {weight}")
            self._cables.append((self.scaled(net, abs(signed) / gain, note), jacks.pop(0)))


def _rounded(factor: float) -> float:
    return round(round(factor / POT_STEP) * POT_STEP, 9)


def _snapped(term: Input) -> Input:
    """A weight that need not be precise, and is nearly 1, is not worth a potentiometer."""
    nearly_one = not term.precise and abs(abs(term.weight) - 1) < 0.01
    return term._replace(weight=float(round(term.weight))) if nearly_one else term


def _suits_ten(term: Input) -> bool:
    return abs(term.weight) >= (_LEAST_ON_TEN if term.precise else _LEAST_ON_TEN / 10)


def _claim_on_ten(term: Input) -> tuple[bool, bool, bool, bool, float]:
    """First those that need a ×10 jack, then those that lose least on one."""
    weight = _rounded(abs(term.weight))
    return weight <= 1, not _suits_ten(term), weight == 1, term.precise, -weight
