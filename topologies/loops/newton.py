"""The `newton` topology: the paper's equation (11), term by term.

    z = (ψ(x) − s, x ∘ s)        J (dx/dt, ds/dt) = −k (1/‖z‖ + ‖z‖) z

Integrators hold x and s. The first block row of J gives ds/dt from dx/dt, and a fast inner loop
drives the second to zero. It is the faithful reference, not the board to build.
"""

from dataclasses import replace

import numpy as np

from tpcert.cells.amplifiers import summer
from tpcert.cells.builder import Builder, Gate
from tpcert.cells.clock import reset_time, timed
from tpcert.cells.comparator import comparator, overload
from tpcert.cells.distribution import with_loads_shared
from tpcert.cells.integrator import Preset, integrator
from tpcert.cells.netlist import FULL_SCALE, RESET, RUN
from tpcert.cells.products import Difference, multiplier
from tpcert.cells.reference import references
from tpcert.cells.roles import MONITOR_BLOCK, REFERENCE_BLOCK
from tpcert.topologies.design import Design, Probes, Request, channel, stems
from tpcert.topologies.loops.gain import gained
from tpcert.topologies.loops.jacobian import VELOCITY, inner_loop, psi_and_slope
from tpcert.topologies.loops.kkt import Kkt, start_residual
from tpcert.topologies.ranging import paired
from tpcert.topologies.signals import ONE, OVERLOAD, RESIDUAL, VERDICT, Signals, Sum
from tpcert.topologies.validity import either, never_overloaded, settled, valid

# J is singular at the end, where the velocity would coast along the ray. Ideal parts let the
# norm read down to zero, and the state is held from then on. Real ones need a leak, a small bias.
_ARRIVED = 2e-5  # of full scale
_LEAK = 45.0  # time constants in Tp
_APART = 0.3  # volts between τ and κ
_AT_REST = 1.0  # volts of ‖z‖, above the two-norm's floor of offsets


def newton(request: Request) -> Design:
    form, level, tp = request.ranging.circuit_form(request.form), request.ranging.level, request.tp
    b = Builder(request.parts, request.title)
    signals, names, pairs = Signals(b), stems(form), paired(form)
    labels = (*request.labels, "τ")
    x = [Sum.of(f"x{stem}") for stem in names]
    s = [Sum.of(f"s{stem}") if pair else Sum() for stem, pair in zip(names, pairs, strict=True)]
    p = [Sum.of(f"p{stem}") for stem in names]

    holds = not (request.parts.multiplier.output_offset.typical or request.parts.resistor.buyable)
    b.block = REFERENCE_BLOCK
    references(b)
    products = {}
    for index, stem in enumerate(names):
        b.block, label = channel(stem), labels[index]
        how = timed(tp, FULL_SCALE * level * pairs[index])
        if holds:
            how = replace(how, gates=(*how.gates, Gate("arrived", inverted=True)))
        integrator(b, f"x{stem}", signals.inputs(p[index].times(-VELOCITY)), how, f"x[{label}]")
        signals.negation(f"x{stem}")
        if pairs[index]:
            fall = signals.inputs(Sum.of(b.opposite(f"q{stem}"), VELOCITY))
            integrator(b, f"s{stem}", fall, how, f"s[{label}]")
            factors = Difference(f"x{stem}"), Difference(f"s{stem}")
            products[stem] = Sum.of(multiplier(b, f"xs{stem}", *factors, equation="x s"))

    magnitudes = [Difference(f"x{stem}") for stem in names]
    kkt = Kkt(signals, form, labels, x, magnitudes, request.ranging.quotient)
    psi, slope = psi_and_slope(kkt, p)
    residual = [(f"z{stem}", psi[index] - s[index]) for index, stem in enumerate(names)]
    residual += [(f"zc{stem}", product) for stem, product in products.items()]
    start = level * np.hypot(np.linalg.norm(start_residual(form)), level * np.sqrt(pairs.sum()))
    drives = gained(signals, residual, float(start))
    pair_drives = dict(zip(products, drives[len(names) :], strict=True))

    inner = inner_loop(request, kkt)
    if holds:
        room = signals.inputs(ONE.times(_ARRIVED) - Sum.of(RESIDUAL))
        excess = summer(b, b.opposite("room"), room, "‖z‖ − 0.2 mV")
        comparator(b, "arrived", excess, 0.0, RUN, "‖z‖ is zero")
        inner = replace(inner, presets=(Preset(Gate("arrived")),))
    for index, stem in enumerate(names):
        b.block = channel(stem)
        q = slope[index] + drives[index].times(1 / VELOCITY)
        error = q.times(level)
        if pairs[index]:
            minus_q = summer(b, b.opposite(f"q{stem}"), signals.inputs(q), "−ds/dt")
            slack, dx = Difference(f"s{stem}"), Difference(f"p{stem}")
            net = multiplier(b, f"sp{stem}", slack, dx, equation="s dx/dt")
            state, ds = Difference(f"x{stem}"), Difference(minus=minus_q)
            net = multiplier(b, f"xq{stem}", state, ds, net, "+ x ds/dt")
            error = Sum.of(net) + pair_drives[stem].times(1 / VELOCITY)
        if not holds:
            error += p[index].times(_LEAK / (inner.rate * tp), "leak", precise=False)
        integrator(b, f"p{stem}", signals.inputs(error), inner, f"dx[{labels[index]}]/dt")

    b.block = MONITOR_BLOCK
    margin = x[-1] - s[-1]
    comparator(b, VERDICT, summer(b, "nmargin", signals.inputs(margin), "κ − τ"), equation="τ > κ")
    overload(b, OVERLOAD, [term.net for total in (*x, *s) for term in total.terms])
    comparator(b, "tau", "nmargin", -_APART, equation="τ is well over κ")
    comparator(b, "kappa", "nmargin", _APART, equation="κ is well over τ")
    apart = either(b, "unclear", [Gate("tau"), Gate("kappa")], "τ and κ are close")
    valid(b, [never_overloaded(b), apart, settled(b, _AT_REST), Gate(RESET, inverted=True)])
    probes = Probes(tuple(x), tuple(s), margin, kkt.quotients, kkt.arguments)
    release = max(reset_time(tp), 30e-6 + 100 / inner.rate)
    return Design(request, "newton", with_loads_shared(b), probes, release)
