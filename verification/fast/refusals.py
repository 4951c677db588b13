"""What the fast engine will not simulate."""

import math
from collections import Counter
from collections.abc import Collection

from tpcert.cells.netlist import GROUND, Cell, Component, Kind, Netlist
from tpcert.errors import InputError

# Named one by one, so that a new kind of part is refused until it has a model here.
_DRIVERS = (Kind.OPAMP, Kind.MULTIPLIER, Kind.REFERENCE)
_SWITCHES = (Kind.SWITCH, Kind.INVERTED_SWITCH)
_PASSIVES = (Kind.RESISTOR, Kind.CAPACITOR)
_MODELLED = (*_DRIVERS, *_SWITCHES, *_PASSIVES, Kind.DIODE, Kind.TRANSISTOR, Kind.DAC)
_TRACE_OHMS = 100.0  # up to this, both ends of a resistor are the same logic line


def check_modelled(netlist: Netlist, sources: Collection[str]) -> None:
    """`sources` are the nets that are driven from outside."""
    fixed = {GROUND, *sources}
    logic = fixed | {cell.output for cell in netlist.cells if cell.kind.is_logic}
    for part in netlist.components():
        if part.kind is Kind.RESISTOR and part.value < _TRACE_OHMS and part.nets[0] in logic:
            logic.add(part.nets[1])
    drivers = Counter([*fixed, *(c.nets[-1] for c in netlist.components() if c.kind in _DRIVERS)])
    names = Counter(component.ref for component in netlist.components())
    conducting = fixed.union(*map(_conducting_nets, netlist.components()))
    for cell in netlist.cells:
        for part in cell.components:
            if part.kind not in _MODELLED or len(part.nets) != len(part.kind.pins):
                raise _refusal(cell, part, "it has no model of this part")
            if names[part.ref] > 1:
                raise _refusal(cell, part, "another part has the same name")
            if part.kind in _PASSIVES and not 0 < part.value < math.inf:
                raise _refusal(cell, part, f"its value is {part.value:g}")
            if part.kind in _DRIVERS and drivers[part.nets[-1]] > 1:
                raise _refusal(cell, part, f"something else also drives net {part.nets[-1]}")
            # A switch here is open or closed, which is right only for a control with sharp edges.
            if part.kind in _SWITCHES and part.nets[2] not in logic:
                raise _refusal(cell, part, f"its control, net {part.nets[2]}, is not a logic line")
            if floating := [net for net in part.nets if net not in conducting]:
                raise _refusal(cell, part, f"nothing drives net {floating[0]}")


def _conducting_nets(part: Component) -> tuple[str, ...]:
    if part.kind in _DRIVERS:
        return part.nets[-1:]
    return part.nets[:2] if part.kind in _SWITCHES else part.nets


def _refusal(cell: Cell, part: Component, reason: str) -> InputError:
    return InputError(
        f"the fast engine cannot simulate {part.ref} in the {cell.kind} cell {cell.output}:"
        f" {reason}. Use --engine ngspice"
    )
