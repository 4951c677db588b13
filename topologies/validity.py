"""The `valid` output: high while a board's verdict can be trusted."""

from collections.abc import Sequence

from tpcert.cells.builder import Builder, Gate
from tpcert.cells.comparator import comparator
from tpcert.cells.logic import ever, gate
from tpcert.topologies.signals import OVERLOAD, RESIDUAL, VALID


def never_overloaded(b: Builder, detector: str = OVERLOAD) -> Gate:
    ever(b, "tripped", Gate(detector), "there was an overload since reset")
    return Gate("tripped", inverted=True)


def settled(b: Builder, volts: float, enable: Gate | None = None) -> Gate:
    """The residual output is below `volts`, or `enable` does not hold."""
    comparator(b, "moving", RESIDUAL, volts, enable, "the residual is not small")
    return Gate("moving", inverted=True)


def either(b: Builder, name: str, conditions: Sequence[Gate], equation: str) -> Gate:
    """The net `name` is high while none of the conditions holds, as `equation` says."""
    gate(b, name, [Gate(net, not inverted) for net, inverted in conditions], equation)
    return Gate(name, inverted=True)


def valid(b: Builder, conditions: list[Gate], out: str = VALID) -> str:
    return gate(b, out, conditions, "the verdict can be trusted")
