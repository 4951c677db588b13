"""Opens a design.json of version 1, which holds no probes, part figures or problem data.

The names and numbers here are those of the circuits that such files describe. They must not follow
the topologies.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from tpcert.cells.netlist import Cell, Component, Netlist
from tpcert.cells.part_files import BUILT_IN, load_parts
from tpcert.cells.parts import PartSet
from tpcert.cells.roles import Block, CellKind, Role
from tpcert.errors import InputError
from tpcert.problems.curved import Curved
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import Design, Origin, Probes, Request
from tpcert.topologies.ranging import Ranging
from tpcert.topologies.signals import Sum
from tpcert.verification.documents import decoded

_ROLES = {"reference": Role.SUPPLY, "clock": Role.CLOCK, "monitor": Role.MONITOR}
_COMPONENT = ("package", "unit", "kind", "nets", "value", "note")


def migrated(data: dict[str, Any], given: PartSet | None) -> Design:
    options, (labels, paired, curves) = data["options"], data["shape"]
    parts, ranging = named_parts(options["parts"], given), stored_ranging(data, data["ranging"])
    n, m = len(ranging.scaling.columns), len(ranging.scaling.rows)
    one_signed = np.array(paired, bool).reshape(n + m + 1)
    form = StandardForm(
        cost=np.zeros(n),
        curved=Curved.zero(n),
        matrix=sparse.csr_array((m, n)),
        offset=np.zeros(m),
        curved_rows={},
        free=~one_signed[:n],
        equality=~one_signed[n:-1],
    )
    request = Request(
        form,
        ranging,
        parts,
        decoded(float, options["tp"], "tp"),
        tuple(map(str, labels)),
        finish=bool(data["request"]["finish"]),
        speed=decoded(float, data["request"]["speed"], "speed"),
    )
    origin = Origin(
        tuple((int(row), bool(bent), tuple(map(str, atoms))) for row, bent, *atoms in curves),
        constraints_only=not data["has_objective"],
    )
    topology = decoded(str, options["topology"], "topology")
    netlist = Netlist("", parts, tuple(_cell(*row) for row in data["cells"]))
    outputs = [cell.output for cell in netlist.cells]
    return Design(
        request,
        topology,
        netlist,
        _probes(topology, request, origin, outputs),
        decoded(float, data["release"], "release"),
        path_end=0.67 if "r_low" in outputs else 0.7,
        origin=origin,
    )


def named_parts(name: str, given: PartSet | None) -> PartSet:
    if given is None and name not in BUILT_IN:
        raise InputError(f"it holds only the name of its part set, {name!r}. Give that --parts")
    if given and given.name != name:
        raise InputError(f"it was made with --parts {name}, not {given.name}")
    return (given or load_parts(name)).without_rtd()


def stored_ranging(data: dict[str, Any], levels: dict[str, Any]) -> Ranging:
    columns, rows = data["scaling"]
    scaling = {"columns": columns, "rows": rows, "objective": data["objective_scale"]}
    centres = [[int(row), values] for row, values in data["centres"].items()]
    return decoded(Ranging, {"scaling": scaling, "centres": centres, **levels}, "ranging")


def _cell(kind: str, output: str, block: str, equation: str, rows: list[Any]) -> Cell:
    is_channel = re.fullmatch(r"[xy]\d+|tau", block)
    role = Role.CHANNEL if is_channel else _ROLES.get(block, Role.COUPLING)
    parts = (decoded(Component, dict(zip(_COMPONENT, row, strict=True)), output) for row in rows)
    return Cell(CellKind(kind), str(output), Block(block, role), str(equation), tuple(parts))


def _probes(topology: str, request: Request, origin: Origin, outputs: list[str]) -> Probes:
    form, level = request.form, request.ranging.level
    stems = [*(f"x{j + 1}" for j in range(form.n)), *(f"y{i + 1}" for i in range(form.m)), "tau"]

    def present(*nets: str) -> Sum:
        return Sum.total([Sum.of(net) for net in nets if net in outputs])

    if topology in ("gradient-flow", "newton-flow"):
        state = (*(Sum.of(f"x_{stem}") for stem in stems[:-1]), Sum.of("p10", level))
        margin = (Sum.of("p10", 0.1) - Sum.of("residual")).times(level / 0.1)
        return Probes(state, (Sum(),) * len(state), margin, {}, {})
    if topology == "newton":
        state = tuple(Sum.of(f"x_{stem}") for stem in stems)
        slack = tuple(present(f"s_{stem}") for stem in stems)
        margin = state[-1] - slack[-1]
    else:
        state = tuple(Sum.of(f"nv_{stem}", -1.0) for stem in stems)
        slack = tuple(
            present(f"h_{stem}", f"d_{stem}", f"nu_{stem}") if f"h_{stem}" in outputs else Sum()
            for stem in stems
        )
        margin = Sum.of("nu_tau", -1.0)
    dividers = (net for net in outputs if re.fullmatch(r"xi\d+", net))
    quotients = {int(net[2:]): Sum.of(net, request.ranging.quotient) for net in dividers}
    arguments = {
        (row, index): Sum.of(f"t{'f' if row < 0 else f'g{row}'}_{index}", far - near)
        + Sum.of("p10", near)
        for row, _, atoms in origin.curves
        if row >= 0 or not origin.constraints_only
        for index, (near, far) in enumerate(_windows(atoms, row, request.ranging))
    }
    return Probes(state, slack, margin, quotients, arguments)


def _windows(atoms: tuple[str, ...], row: int, ranging: Ranging) -> Iterator[tuple[float, float]]:
    """The arguments at which each term's divider reads 0 and 10 V. An even power has two."""
    headroom, reach = ranging.headroom, max(2.0, ranging.headroom / 2)
    for atom, centre in zip(atoms, ranging.centres[row], strict=True):
        power = float(found[1]) if (found := re.fullmatch(r"Power\(exponent=(.*)\)", atom)) else 0.0
        if atom == "Exp()":
            high = min(max(centre, -200.0), 200.0) + math.log(headroom)
            yield high, high - 8.0
        elif power > 1:
            high = centre * min(reach, math.pow(headroom, 1 / (power - 1)))
            yield from [(high / 300, high)] * (1 if power % 2 else 2)
        else:
            low = centre / math.pow(headroom, 1 / (1 - power))
            yield max(low, centre * reach / 300), centre * reach
