"""Signed sums of nets, and the shared inverters that give a summing junction either sign.

Signals are in machine units: 1 is 10 V.
"""

from __future__ import annotations

from dataclasses import dataclass

from tpcert.cells.amplifiers import inverter, summer
from tpcert.cells.builder import Builder, Input
from tpcert.cells.netlist import MINUS_TEN, PLUS_TEN
from tpcert.cells.products import Difference

VERDICT, OVERLOAD, RESIDUAL = "verdict", "overload", "residual"  # the nets of a board's monitors
VALID = "valid"  # a monitor that older boards and machines lack


@dataclass(frozen=True, slots=True)
class Sum:
    """Σ weight · net, with weights of either sign."""

    terms: tuple[Input, ...] = ()

    @staticmethod
    def of(net: str, weight: float = 1.0) -> Sum:
        return Sum((Input(net, weight),))

    @staticmethod
    def total(parts: list[Sum]) -> Sum:
        return Sum(tuple(term for part in parts for term in part.terms))

    @property
    def net(self) -> str:
        """Of a sum that has one term."""
        (term,) = self.terms
        return term.net

    def times(self, factor: float, note: str = "", precise: bool = True) -> Sum:
        """`note` names the coefficient on the resistors that will carry it."""
        terms = (
            Input(t.net, float(t.weight * factor), note or t.note, t.precise and precise)
            for t in self.terms
        )
        return Sum(tuple(terms))

    def __add__(self, other: Sum) -> Sum:
        return Sum(self.terms + other.terms)

    def __neg__(self) -> Sum:
        return self.times(-1.0)

    def __sub__(self, other: Sum) -> Sum:
        return self + -other

    def merged(self) -> list[Input]:
        """One term for each net."""
        by_net: dict[str, Input] = {}
        for term in self.terms:
            if old := by_net.get(term.net):
                note = " and ".join(dict.fromkeys(filter(None, (old.note, term.note))))
                term = Input(term.net, old.weight + term.weight, note, old.precise or term.precise)
            by_net[term.net] = term
        return [term for term in by_net.values() if term.weight]


ONE = Sum.of(PLUS_TEN)


class Signals:
    """A builder that takes signed sums."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self._negations = {PLUS_TEN: MINUS_TEN}

    def negation(self, net: str) -> str:
        """The net that carries −net. Its inverter is built once."""
        if net not in self._negations:
            name = self.builder.opposite(net)
            self._negations[net] = inverter(self.builder, name, net, f"−{net}")
            self._negations[name] = net
        return self._negations[net]

    def inputs(self, total: Sum) -> list[Input]:
        return [
            term if term.weight > 0 else Input(self.negation(term.net), -term.weight, *term[2:])
            for term in total.merged()
        ]

    def factor(self, name: str, total: Sum, gain: float, equation: str) -> tuple[Difference, float]:
        """`total` as a multiplier's input, and the weight that restores its size.

        A single net needs no amplifier. Anything else is summed with `gain`.
        """
        terms = total.merged()
        if len(terms) == 1:
            return Difference(terms[0].net), terms[0].weight
        net = summer(self.builder, name, self.inputs(total.times(gain)), equation)
        return Difference(minus=net), 1 / gain
