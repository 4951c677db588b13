"""The `projected` equations as elements. Every summer and integrator inverts.

primal   dw/dt = −ω (w − x + D⁻¹ (Qx + c + Aᵀy))     x = max(w, 0), or w if x is free
dual     dy/dt = 10 ω (Ax − b)                       y ≥ 0, unless the row is an equality

D is the diagonal of Q, so a variable's own x cancels. Comparators hold the variables' bounds and
diodes the rows', which shares the work between all that one unit has.
"""

from collections.abc import Sequence

import numpy as np

from tpcert.cells.netlist import GROUND
from tpcert.pcb.machines.analog_thing.draft import Draft, End
from tpcert.pcb.machines.analog_thing.panel import POT_STEP, Element
from tpcert.pcb.machines.loop import largest_weight
from tpcert.problems.scaling import largest
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import stems
from tpcert.topologies.signals import ONE, Sum

UNIT = 0.5  # of 10 V: the signal for 1 in the scaled problem
PLAIN_WEIGHTS = (1.0, 2.0, 10.0)  # these need no potentiometer


def draft_projected(form: StandardForm, labels: Sequence[str], headroom: float) -> Draft:
    """Of a scaled problem. A row that no signals up to `headroom` · 10 V break gets no elements."""
    draft, n, nets = Draft(), form.n, [f"z{stem}" for stem in stems(form)[:-1]]
    quadratic, matrix = form.curved.quadratic.toarray(), form.matrix.toarray()
    # Such a row's price is read at ground. The answer is still checked against the row.
    remote = ~form.equality & (-UNIT * form.offset > headroom * np.abs(matrix).sum(axis=1))
    cells = {}
    for index, (net, label) in enumerate(zip(nets, labels, strict=True)):
        draft.block = index
        if index >= n and remote[index - n]:
            nets[index] = GROUND
        elif index >= n:
            floor = 0 if form.equality[index - n] else 1
            cells[index] = draft.fast_integrator(net, f"y[{label}]", floor, Element.ZENER)
        elif form.free[index]:
            cells[index] = draft.take(Element.INT, label, net)
        else:
            cells[index] = draft.take(Element.INT, f"w[{label}]", f"w{net}")
            rectifier = draft.take(Element.CMP, f"{label} = max(w, 0)")
            draft.name(net, End(rectifier, "OUT"), label)
            for source, jack in (
                (f"w{net}", "A"),
                (GROUND, "B"),
                (f"w{net}", ">0"),
                (GROUND, "<0"),
            ):
                draft.cable(source, rectifier, jack)
    draft.state = nets

    for j, label in enumerate(labels[:n]):
        terms = [Sum.of(nets[j] if form.free[j] else f"w{nets[j]}", quadratic[j, j])]
        for k, weight in enumerate([*quadratic[j], *(matrix[:, j] * ~remote)]):
            name = f"Q[{label}, {labels[k]}]" if k < n else f"y[{labels[k]}] on {label}"
            terms.append(Sum.of(nets[k]).times(weight * (k != j), name))
        terms.append(ONE.times(UNIT * form.cost[j], f"c[{label}]"))
        draft.block = j
        draft.feed(cells[j], Sum.total(terms).times(1 / quadratic[j, j]), finely=True)
    for i in np.flatnonzero(~remote).tolist():
        label = labels[n + i]
        terms = [Sum.of(nets[j]).times(-matrix[i, j], f"{labels[j]} in {label}") for j in range(n)]
        slack = Sum.total([*terms, ONE.times(-UNIT * form.offset[i], f"b[{label}]")])
        draft.block = n + i
        draft.feed(cells[n + i], _at_plain_speed(slack, largest(matrix[i])), finely=True)
    return draft


def _at_plain_speed(slack: Sum, steepest: float) -> Sum:
    """A row's own speed does not move the optimum, so it is chosen to spare potentiometers."""
    if not slack.merged():
        return slack
    fastest = PLAIN_WEIGHTS[-1] / largest_weight(slack)
    speeds = [min(weight / steepest, fastest) for weight in PLAIN_WEIGHTS[:2]] if steepest else []

    def potentiometers(speed: float) -> int:
        weights = np.abs([term.weight * speed for term in slack.merged()])
        return int((np.abs(weights[:, None] - PLAIN_WEIGHTS).min(axis=1) > POT_STEP / 2).sum())

    return slack.times(min(speeds, key=potentiometers, default=fastest))
