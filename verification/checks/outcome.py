"""What one run of one circuit shows, once its readout has been checked."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.board import ROOM_TEMPERATURE
from tpcert.cells.netlist import FULL_SCALE, LOGIC_THRESHOLD
from tpcert.problems.arrays import Mask, Vector
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.topologies.design import Design
from tpcert.topologies.readout import Reading, at_rail, measure, read
from tpcert.topologies.signals import OVERLOAD, RESIDUAL, VALID, VERDICT, Sum
from tpcert.verification.checks.empty_range import empty_range
from tpcert.verification.checks.no_optimum import check_infeasible, check_ray, leading_weights
from tpcert.verification.checks.optimality import (
    SOLDERED,
    TOLERANCE,
    Optimality,
    Resolution,
    check_optimal,
)
from tpcert.verification.checks.pins import pin_reading
from tpcert.verification.checks.row_errors import ErrorBudget
from tpcert.verification.checks.tangents import Tangents
from tpcert.verification.checks.uncertainty import Bars, Uncertainty, in_user_units
from tpcert.verification.simulation.waveforms import Waveforms

# A ray of descent means unbounded only once a second circuit has found a feasible point.
Finding = Literal["optimal", "infeasible", "ray", "inconclusive"]
SETTLED = 0.01
_ARRIVED = 0.02  # of x's size: nearer than this to an optimum, its drift is no fault
_STILL_MOVING = 0.25  # real LPs creep along nearly level edges, with the objective long settled
# A folded box reaches its bound through resistors. With inputs one range serves every point, and
# an error is judged against that range.
_WITH_OUTPUTS, _WITH_INPUTS = Resolution(3e-4), Resolution(7e-4, 1.0)
_FADED = 0.015  # of full scale: the τ at which a board latches
_PATCHED = Resolution(1e-3)  # `projected` on a machine: one step of a potentiometer
SMALLEST_SIGNAL = 2e-3  # of full scale; τ or κ below this cannot be told from offsets


@dataclass(frozen=True, eq=False)
class Trace:
    """A run from the release of reset, in the user's units."""

    time: Vector
    x: NDArray[np.float64]  # one row for each time
    tau: Vector
    kappa: Vector
    residual: Vector  # NaN on a board that has no residual output
    flag: Mask | None = None  # the verdict pin, on a board whose user reads that and not τ − κ

    @property
    def margin(self) -> Vector:
        """Positive while the verdict is an optimum."""
        return self.tau - self.kappa if self.flag is None else np.where(self.flag, 0.5, -0.5)


@dataclass(frozen=True, eq=False)
class Outcome:
    finding: Finding
    reason: str
    reading: Reading | None = None  # at Tp; None if the simulator did not finish
    trace: Trace | None = None
    settle_time: float | None = None
    overload: bool = False
    excess: float = np.inf  # an optimum's worst residual over its tolerance
    width: float = 0.0  # of an optimum's error bars, as a share that no choice of units changes
    oscillates: bool = False
    constraints_only: bool = False  # the circuit left the problem's objective out
    valid: bool | None = None  # the `valid` pin at Tp; None where there is none
    uncertainty: Uncertainty | None = None
    peak: float = 0.0  # of full scale: how far an optimum's x could go on another board

    @property
    def raw_verdict(self) -> str | None:
        """The sign of τ − κ at Tp, unchecked."""
        if self.reading is None:
            return None
        return "optimum" if self.reading.margin > 0 else "no optimum"


class _Instant(NamedTuple):
    """What the readout at one time shows."""

    finding: Finding
    reason: str
    excess: float = np.inf
    distance: float = 0.0
    bars: Bars | None = None


def assess(
    reduction: Reduction, design: Design, waves: Waveforms, temperature: float = ROOM_TEMPERATURE
) -> Outcome:
    """Read the circuit at Tp. The finding must still hold at the end of the run."""
    tp, budget = design.request.tp, ErrorBudget(design, temperature)
    form = design.request.scaled
    if design.step:
        form = design.request.ranging.scaling.apply(reduction.form)

    def checked(time: float) -> tuple[Reading, _Instant]:
        volts = partial(waves.at, time=time)
        if not design.pins:
            reading = read(design, volts)
            found = _checked(reduction, budget, form, reading)
            if found.finding == "inconclusive" and reading.margin < 0:
                return _with_leading_weights(form, reading) or (reading, found)
            return reading, found
        reading = pin_reading(reduction, design, form, volts)
        return reading, _checked_pins(reduction, budget, form, reading, volts(OVERLOAD))

    reading, at_tp = checked(design.release + tp)
    later = checked(float(waves.time[-1]))[1]
    finding, reason = at_tp.finding, at_tp.reason
    if finding == "inconclusive" and later.finding != "inconclusive":
        reason = f"The circuit had not settled by Tp; try a longer Tp. {reason}"
    elif finding != "inconclusive" and later.finding == "inconclusive":
        finding, reason = "inconclusive", f"The answer did not hold after Tp. {later.reason}"
    elif at_tp.bars and later.bars and max(at_tp.distance, later.distance) > _ARRIVED:
        first, last = (instant.readout.z[: form.n] for instant in (at_tp.bars, later.bars))
        moved = largest(last - first) / _resolution(design).size(first, reading.tau)
        # Mismatch keeps x drifting between the two ends of a tie, and there the bars span both.
        explained = largest(at_tp.bars.from_tolerances[: form.n])
        if moved > _STILL_MOVING and largest(last - first) > explained:
            finding = "inconclusive"
            reason = f"x moved another {moved:.0%} after Tp; try a longer Tp."
    running = waves.time >= design.release
    trace = _trace(reduction, design, waves, running)
    settled = _pins_settle_time(design, waves) if design.pins else settle_time(trace)
    # Until Tp a controller's flags are those of its previous answer.
    flagged = waves.time >= design.release + tp if design.pins else running
    overload = bool((waves.volts[OVERLOAD][flagged] > LOGIC_THRESHOLD).any())
    if finding == "inconclusive" and overload and not design.pins:
        reason += " The circuit overloaded."
    if at_tp.finding == "inconclusive":
        y, points = reading.state[form.n : -1], Tangents(reading.quotients, reading.arguments)
        reason += empty_range(reduction, form, design.request.ranging.scaling, y, points)
    dropped = reduction.form.has_objective and not (design.pins or form.has_objective)
    # A soldered Q stays in the run that is meant to have no objective.
    if design.request.programmable:
        dropped |= bool((reduction.form.cost != design.request.form.cost).any())
    width, peak, uncertainty = 0.0, 0.0, None
    if finding == "optimal" and at_tp.bars and not dropped:
        uncertainty, caveats = in_user_units(reduction, design.request.ranging.scaling, at_tp.bars)
        width, peak, reason = at_tp.bars.width(), at_tp.bars.peak(), reason + caveats
    if finding == "optimal" and settled > tp:
        reason += (
            " But x was still moving after Tp: Tp is too short, or the optimum is not unique or"
            " barely so."
        )
    measured = reading, trace, settled, overload, at_tp.excess, width
    valid = waves.at(VALID, design.release + tp) > LOGIC_THRESHOLD if VALID in waves.volts else None
    return Outcome(
        finding,
        reason,
        *measured,
        constraints_only=dropped,
        valid=valid,
        uncertainty=uncertainty,
        peak=peak,
    )


def settle_time(trace: Trace) -> float:
    """When the verdict last changed, or x last lay more than 1 % from its final value."""
    verdict = trace.margin > 0
    moving = verdict != verdict[-1]
    if verdict[-1]:
        size = max(1.0, np.abs(trace.x[-1]).max(initial=0.0))
        moving |= ~(np.abs(trace.x - trace.x[-1]).max(axis=1, initial=0.0) <= SETTLED * size)
    return _end_of(moving, trace.time)


def _pins_settle_time(design: Design, waves: Waveforms) -> float:
    """The same for a controller's verdict and outputs, each against its 10 V."""
    assert design.pins is not None
    verdict = waves.volts[VERDICT] > LOGIC_THRESHOLD
    moving = verdict != verdict[-1]
    for pin in design.pins.outputs if verdict[-1] else ():
        moving |= np.abs(waves.volts[pin.net] - waves.volts[pin.net][-1]) > SETTLED * FULL_SCALE
    return max(_end_of(moving, waves.time - design.release), 0.0)


def _end_of(moving: Mask, time: Vector) -> float:
    last = np.flatnonzero(moving)
    return float(time[min(last[-1] + 1, len(moving) - 1)]) if len(last) else 0.0


def _resolution(design: Design) -> Resolution:
    if not design.pins:
        return _PATCHED if design.topology == "projected" else SOLDERED
    return _WITH_INPUTS if design.pins.inputs else _WITH_OUTPUTS


def _checked_pins(
    reduction: Reduction, budget: ErrorBudget, form: StandardForm, reading: Reading, overload: float
) -> _Instant:
    if reading.margin > 0:
        below = np.where(form.free, 0.0, reading.state[: form.n] / reading.tau)
        if below.min(initial=0.0) < -TOLERANCE:
            name = reduction.variable_labels[int(below.argmin())]
            return _Instant(
                "inconclusive", f"The verdict pin is high, but {name} breaks its bound."
            )
        result = check_optimal(reduction, form, reading.state, budget, _resolution(budget.design))
        if result.excess > 1:
            return _Instant(
                "inconclusive", f"The verdict pin is high. {result.reason}", excess=result.excess
            )
        return _optimal("The verdict pin is high", result)
    checked = _no_optimum("The verdict pin is low", form, reading)
    if checked.finding == "inconclusive" and overload > LOGIC_THRESHOLD:
        return _Instant("inconclusive", "The overload pin is high: a signal left its range.")
    return checked


def _checked(
    reduction: Reduction, budget: ErrorBudget, form: StandardForm, reading: Reading
) -> _Instant:
    if reading.tau < _FADED and reading.margin > -SMALLEST_SIGNAL:
        # Offsets can take κ and leave the weights, which prove what they prove without it.
        faded = _no_optimum("τ has faded, and κ with it", form, reading)
        if faded.finding == "infeasible":
            return faded
    if abs(reading.margin) < SMALLEST_SIGNAL or (
        reading.margin > 0 and reading.tau < SMALLEST_SIGNAL
    ):
        return _Instant(
            "inconclusive",
            "τ and κ both vanished: the problem is on the edge of feasibility, its optimum is not"
            " attained, or that lies beyond the circuit's range.",
        )
    by_lamp = budget.design.topology == "projected"  # on a machine, which has no verdict pin
    if reading.margin > 0:
        result = check_optimal(reduction, form, reading.state, budget, _resolution(budget.design))
        if result.excess > 1:
            return _Instant("inconclusive", result.reason, excess=result.excess)
        # With no objective any feasible point will do, even one that the supply has stopped.
        if form.has_objective and at_rail(budget.design, reading.state):
            reason = (
                "A variable stopped at the supply, which acts as a bound that the problem lacks."
            )
            return _Instant("inconclusive", reason, excess=result.excess)
        return _optimal("The overload lamp is dark" if by_lamp else "τ > κ", result)
    return _no_optimum("The overload lamp is lit" if by_lamp else "τ < κ", form, reading)


def _optimal(verdict: str, result: Optimality) -> _Instant:
    reason = f"{verdict}, and the readout meets the optimality conditions."
    return _Instant("optimal", reason, result.excess, result.distance, result.bars)


def _with_leading_weights(form: StandardForm, reading: Reading) -> tuple[Reading, _Instant] | None:
    """The readout with only its largest weights, if those alone prove infeasibility."""
    for y in leading_weights(reading.state[form.n : -1]):
        fewer = replace(reading, state=np.concatenate([reading.state[: form.n], y, [reading.tau]]))
        if (found := _no_optimum("τ < κ", form, fewer)).finding == "infeasible":
            return fewer, found
    return None


def _no_optimum(verdict: str, form: StandardForm, reading: Reading) -> _Instant:
    x, y = reading.state[: form.n], reading.state[form.n : -1]
    farkas = check_infeasible(form, y, Tangents(reading.quotients, reading.arguments))
    if farkas.passed:
        return _Instant("infeasible", f"{verdict}. {farkas.reason}", excess=0.0)
    ray = check_ray(form, x)
    if ray.passed:
        return _Instant("ray", f"{verdict}. {ray.reason}", excess=0.0)
    likelier = ray if -form.cost @ x > form.offset @ y else farkas
    return _Instant(
        "inconclusive", f"{verdict}, but the certificate fails its check. {likelier.reason}"
    )


def _trace(reduction: Reduction, design: Design, waves: Waveforms, keep: Mask) -> Trace:
    def series(probe: Sum) -> Vector:
        return np.zeros(keep.sum()) + measure(probe, lambda net: waves.volts[net][keep])

    form, probes = design.request.form, design.probes
    tau = series(probes.state[-1])
    scaled = np.array([series(probe) for probe in probes.state[: form.n]]).reshape(form.n, len(tau))
    scaled = np.where(form.free[:, None], scaled, scaled.clip(0)) / np.maximum(tau, 1e-9)
    x = reduction.columns @ (design.request.ranging.scaling.columns[:, None] * scaled)
    # κ is taken from the verdict's own signal, so that τ > κ is what the comparator sees.
    kappa = tau - series(probes.margin)
    residual = series(Sum.of(RESIDUAL)) if RESIDUAL in waves.volts else np.full(len(tau), np.nan)
    points, flag = x.T + reduction.shift, None
    if design.pins:
        flag = waves.volts[VERDICT][keep] > LOGIC_THRESHOLD
        for pin in design.pins.outputs:
            index = reduction.problem.variables.index(pin.name)
            points[:, index] = pin.value(waves.volts[pin.net][keep])
    return Trace(waves.time[keep] - design.release, points, tau, kappa, residual, flag)
