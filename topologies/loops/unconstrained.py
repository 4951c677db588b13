"""The paper's flows for problems with no constraints, at μ = 2.

    gradient-flow (2)      dx/dt = −(k / m) (1/‖∇f‖ + ‖∇f‖) ∇f      f is m-strongly convex
    newton-flow   (5)  ∇²f dx/dt = −k (1/‖∇f‖ + ‖∇f‖) ∇f

They have no τ and no κ, so they cannot show that there is no optimum. Their verdict output says
that the gradient has vanished.
"""

import numpy as np

from tpcert.cells.amplifiers import summer
from tpcert.cells.builder import Builder, Gate
from tpcert.cells.clock import reset_time, timed
from tpcert.cells.comparator import comparator, overload
from tpcert.cells.distribution import with_loads_shared
from tpcert.cells.integrator import integrator
from tpcert.cells.netlist import RESET
from tpcert.cells.products import Difference
from tpcert.cells.reference import references
from tpcert.cells.roles import MONITOR_BLOCK, REFERENCE_BLOCK
from tpcert.errors import InputError
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import Design, Probes, Request, channel, stems
from tpcert.topologies.loops.atom_stages import curvature_block, curved_rows
from tpcert.topologies.loops.gain import gained
from tpcert.topologies.loops.jacobian import VELOCITY, inner_loop, psi_and_slope
from tpcert.topologies.loops.kkt import Kkt, linear_rows
from tpcert.topologies.ranging import OBJECTIVE
from tpcert.topologies.signals import ONE, OVERLOAD, RESIDUAL, VERDICT, Signals, Sum
from tpcert.topologies.validity import never_overloaded, valid

_ARRIVED = 0.1  # of full scale: a fifth of the start, above the two-norm's floor of offsets
_WORST_CONDITION = 200.0  # beyond it (2) needs input resistors too small to drive


def gradient_flow(request: Request) -> Design:
    return _build(request, "gradient-flow")


def newton_flow(request: Request) -> Design:
    return _build(request, "newton-flow")


def _build(request: Request, topology: str) -> Design:
    form, level, tp = request.ranging.circuit_form(request.form), request.ranging.level, request.tp
    if form.m or not form.free.all() or not form.curved:
        raise InputError(
            f"--topology {topology} needs a nonlinear objective with no constraints or bounds;"
            " use path for this problem"
        )
    b = Builder(request.parts, request.title)
    signals, names = Signals(b), stems(form)[:-1]
    state = [*(Sum.of(f"x{stem}") for stem in names), ONE.times(level)]
    magnitudes = [Difference()] * len(state)
    kkt = Kkt(signals, form, (*request.labels, "τ"), state, magnitudes, 1.0, fixed_tau=level)
    inner = inner_loop(request, kkt)

    b.block = REFERENCE_BLOCK
    references(b)
    b.block = curvature_block(OBJECTIVE)
    velocity = [Sum.of(f"p{stem}") for stem in names]
    if topology == "newton-flow":
        gradient, slope = psi_and_slope(kkt, [*velocity, Sum()])
    else:
        rows = zip(linear_rows(form, state, kkt.labels), curved_rows(kkt), strict=True)
        gradient, modulus = [linear + curved for linear, curved in rows], _convexity(form)
    start = level * max(float(np.linalg.norm(form.gradient(np.zeros(form.n)))), 0.1)
    drives = gained(signals, [(f"z{s}", z) for s, z in zip(names, gradient, strict=False)], start)

    for index, stem in enumerate(names):
        b.block, label = channel(stem), request.labels[index]
        if topology == "newton-flow":
            error = slope[index] + drives[index].times(1 / VELOCITY)
            integrator(b, f"p{stem}", signals.inputs(error.times(level)), inner, f"dx[{label}]/dt")
            fall = velocity[index].times(-VELOCITY)
        else:
            fall = drives[index].times(1 / modulus)
        integrator(b, f"x{stem}", signals.inputs(fall), timed(tp, 0.0), f"x[{label}]")

    b.block = MONITOR_BLOCK
    room = ONE.times(_ARRIVED) - Sum.of(RESIDUAL)
    excess = summer(b, b.opposite("room"), signals.inputs(room), "‖∇f‖ − 1 V")
    comparator(b, VERDICT, excess, equation="arrived")
    overload(b, OVERLOAD, [f"x{stem}" for stem in names])
    valid(b, [never_overloaded(b), Gate(VERDICT), Gate(RESET, inverted=True)])
    probes = Probes(tuple(state), (Sum(),) * len(state), room.times(level / _ARRIVED), {}, {})
    release = max(reset_time(tp), 30e-6 + 100 / inner.rate)
    return Design(request, topology, with_loads_shared(b), probes, release)


def _convexity(form: StandardForm) -> float:
    """The m of the paper's k, from the quadratic part alone, since atoms flatten out."""
    eigenvalues = np.linalg.eigvalsh(form.curved.quadratic.toarray())
    if eigenvalues[0] * _WORST_CONDITION <= eigenvalues[-1]:
        raise InputError(
            "--topology gradient-flow needs a strongly convex objective, whose quadratic part has"
            f" a condition number below {_WORST_CONDITION:g}; use newton-flow or path"
        )
    return float(eigenvalues[0])
