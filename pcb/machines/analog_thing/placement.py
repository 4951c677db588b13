"""Puts a draft on the fewest units that hold it, and writes its sheet."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from tpcert.cells.netlist import GROUND
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing.draft import Draft, End, Need
from tpcert.pcb.machines.analog_thing.panel import Element, Jack, Part
from tpcert.pcb.machines.analog_thing.path import draft_path
from tpcert.pcb.machines.analog_thing.projected import UNIT, draft_projected
from tpcert.pcb.machines.analog_thing.sheet import Cable, Role, Setting, Sheet
from tpcert.pcb.machines.loop import Loop
from tpcert.pcb.machines.readings import readings_of
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Request

_ONE, _ZERO = "U1.REF.+1", "U1.REF.GND"
# The first of each pair can do the work of the second.
_STAND_INS = (
    (Element.SUM, Element.INV, "summers and inverters"),
    (Element.DIODE, Element.ZENER, "diodes of either kind"),
)


def path_sheet(reduction: Reduction, request: Request, available: int) -> Sheet:
    # Each entry takes two integrators, which is known before a large patch is drafted.
    least = Counter({Element.INT: 2 * (request.form.n + request.form.m + 1) + 2})
    require_room(request.title, least, available)
    return _sheet(draft_path(Loop(request)), reduction, request, available)


def projected_sheet(reduction: Reduction, request: Request, available: int) -> Sheet:
    draft = draft_projected(request.scaled, request.labels, request.ranging.headroom)
    return replace(_sheet(draft, reduction, request, available), topology="projected")


def require_room(title: str, least: Mapping[Element, int], available: int) -> None:
    """Refuse what is far too large. A nearer miss is drafted, and refused with its exact needs."""
    if units_needed(least) > 4 * available:
        raise InputError(_refusal(title, least, available, "at least "))


def _sheet(draft: Draft, reduction: Reduction, request: Request, available: int) -> Sheet:
    units = units_needed(draft.counts())
    if units > available:
        raise InputError(_refusal(request.title, draft.counts(), available))
    places = _places(draft, units)

    def jack(end: End, other: End) -> Jack:
        if end.need:
            return Jack(places[end.need], end.jack)
        assert other.need
        return Jack(Part(places[other.need].unit, Element.REF, 1), end.jack)

    def output(net: str) -> str:
        return _ZERO if net == GROUND else str(jack(draft.source(net), draft.source(net)))

    ends = [(jack(start, end), jack(end, start)) for start, end in draft.cables()]
    ends.sort(key=lambda e: (_order(e[1].part), e[1].part.element.jacks.index(e[1].name)))
    needs = sorted(draft.needs, key=lambda need: _order(places[need]))
    state = [output(net) for net in draft.state]
    if draft.verdict:
        readings = readings_of(reduction, request, state, output(draft.verdict))
    else:
        readings = readings_of(reduction, request, [*state, _ONE], "", UNIT)
    pots = (need for need in needs if need.element is Element.POT)
    return Sheet(
        title=request.title,
        units=units,
        tp=request.tp,
        cables=tuple(Cable(str(start), str(end)) for start, end in ends),
        settings=tuple(Setting(str(places[pot]), pot.reading) for pot in pots),
        readings=readings,
        roles=tuple(Role(str(places[need]), need.purpose) for need in needs),
    )


def units_needed(counts: Mapping[Element, int]) -> int:
    return max(math.ceil(count / per_unit) for _, count, per_unit in _demands(counts))


def _demands(counts: Mapping[Element, int]) -> list[tuple[str, int, int]]:
    lesser = [element for _, element, _ in _STAND_INS]
    demands = [(e.value.plural, n, e.value.per_unit) for e, n in counts.items() if e not in lesser]
    for first, second, name in _STAND_INS:
        if second in counts:
            per_unit = first.value.per_unit + second.value.per_unit
            demands.append((name, counts.get(first, 0) + counts[second], per_unit))
    return demands


def _refusal(title: str, counts: Mapping[Element, int], available: int, bound: str = "") -> str:
    short = ", ".join(
        f"{count} {name} (there are {per_unit * available})"
        for name, count, per_unit in _demands(counts)
        if count > per_unit * available
    )
    return (
        f"{title} needs {bound}{units_needed(counts)} units of The Analog Thing, and --units allows"
        f" {available}: it takes {short}"
    )


def _places(draft: Draft, units: int) -> dict[Need, Part]:
    """Each block takes the free elements nearest to its own stretch of the chain."""
    free = [
        Part(unit, element, number)
        for unit in range(1, units + 1)
        for element in Element
        for number in range(1, element.value.per_unit + 1)
    ]
    blocks, places = max(need.block for need in draft.needs) + 1, {}
    stand_ins = {lesser: other for other, lesser, _ in _STAND_INS}
    for need in sorted(draft.needs, key=lambda need: (need.element in stand_ins, need.block)):
        home = 0.5 + (need.block + 0.5) * units / blocks
        fitting = [part for part in free if part.element is need.element]
        others = [part for part in free if part.element is stand_ins.get(need.element)]
        fitting = others or fitting if need.element is Element.ZENER else fitting or others
        places[need] = min(fitting, key=lambda part: abs(part.unit - home))
        free.remove(places[need])
    return places


def _order(part: Part) -> tuple[int, int, int]:
    return part.unit, list(Element).index(part.element), part.number
