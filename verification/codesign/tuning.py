"""The choices that cost nothing: the loop's speed, and how much of the range its signals fill."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tpcert.errors import InputError
from tpcert.topologies.design import Request
from tpcert.topologies.loops.kkt import TAU_GAIN
from tpcert.topologies.signals import OVERLOAD
from tpcert.verification.codesign.candidates import SCREENED, Candidate, Workshop
from tpcert.verification.codesign.choices import Freedom
from tpcert.verification.planning.plan import Run, is_ranged
from tpcert.verification.planning.room import next_request

_Move = Callable[[Run], Request]
# A smaller gain may be the luck of the few boards. Speed seldom matters, so luck is likelier there.
_RANGE_GAIN, _SPEED_GAIN = 0.85, 0.7
_LOUDER, _HIGHEST_LEVEL, _HIGHEST_TAU = 1.5, 0.6, 0.8
_HIGHEST_BYPASS = 0.9  # an NLP's last stage multiplies by τ in an attenuator, of gain below 1
_FASTER, _FASTEST, _SLOWER = 1.5, 2.25, 2.5
_QUIETER, _ROOMY = 1.25, 9.5  # the second is volts, against the 10.6 at which the pin trips
_MOST_STEPS = 3  # of one move
_AMPLE, _HOPELESS = 0.02, 10.0  # of the tolerance: errors at which tuning would decide nothing


def tuned(shop: Workshop, start: Candidate, freedom: Freedom) -> Candidate:
    """Each move is repeated while it makes the screened boards clearly better."""
    moves: list[_Move] = []
    if is_ranged(start.reduction, shop.options):
        moves += _RANGE_MOVES
    if freedom.speed is None:
        moves += [_faster, _slower]
    best, (faults, error) = start, _figures(shop, start)
    for move in moves:
        gain = _RANGE_GAIN if move in _RANGE_MOVES else _SPEED_GAIN
        for _ in range(_MOST_STEPS):
            share = (error or 0.0) / shop.search.goal.tol
            if share > _HOPELESS or (share < _AMPLE and not faults):
                return best
            request = move(shop.boards(best).plan.main)
            request = replace(request, speed=freedom.speed or request.speed)
            try:
                other = shop.rebuilt(best, request, best.blueprint.monitors)
                if other.design.netlist == best.design.netlist:
                    break
                if _cramps(shop, best, other):
                    break
                if move is _faster and not shop.boards(other).plan.main.well_damped:
                    break
                its_faults, its_error = _figures(shop, other)
            except InputError:
                break
            is_finer = its_error is not None and its_error < gain * (error or math.inf)
            if not (its_faults < gain * faults or (its_faults <= faults and is_finer)):
                break
            changes = dict.fromkeys(filter(None, (*best.retuned, _RANGE_MOVES.get(move))))
            best, faults, error = replace(other, retuned=tuple(changes)), its_faults, its_error
    return best


def _figures(shop: Workshop, candidate: Candidate) -> tuple[int, float | None]:
    """The misses that are not of accuracy alone, and the rms error where there is an optimum."""
    summary = shop.screen(candidate, shop.search.goal.tol)
    faults = sum(summary.misses.values()) - summary.misses["error"]
    if not summary.mapped and shop.boards(candidate).truth.status == "optimal":
        faults += summary.overloads + SCREENED * _is_cramped(shop.boards(candidate).plan.main)
    errors = summary.error.values
    return faults, math.sqrt(np.mean(errors**2)) if len(errors) else None


def _cramps(shop: Workshop, old: Candidate, new: Candidate) -> bool:
    return _is_cramped(shop.boards(new).plan.main) > _is_cramped(shop.boards(old).plan.main)


def _is_cramped(run: Run) -> bool:
    """Whether the overload pin would trip on some boards, though too few to screen."""
    watching = (cell for cell in run.design.netlist.cells if cell.output == f"{OVERLOAD}_hi")
    nets = [part.nets[0] for cell in watching for part in cell.components if part.note == "peak"]
    if run.waves is None or run.design.pins:
        return False
    running = run.waves.time >= run.design.release
    return any(np.abs(run.waves.volts[net][running]).max() > _ROOMY for net in nets)


def _reranged(run: Run) -> Request:
    return next_request(run)


def _lower_level(run: Run) -> Request:
    request = run.design.request
    level = request.ranging.level / (_QUIETER if _is_cramped(run) else 1.0)
    return replace(request, ranging=replace(request.ranging, level=level))


def _higher_level(run: Run) -> Request:
    """Larger signals drown the offsets of cheaper parts."""
    request = run.design.request
    level = max(min(request.ranging.level * _LOUDER, _HIGHEST_LEVEL), request.ranging.level)
    return replace(request, ranging=replace(request.ranging, level=level))


def _higher_tau(run: Run) -> Request:
    request = run.design.request
    highest = _HIGHEST_BYPASS / TAU_GAIN if request.form.is_nlp else _HIGHEST_TAU
    tau = max(min(request.ranging.final_tau * _LOUDER, highest), request.ranging.final_tau)
    return replace(request, ranging=replace(request.ranging, final_tau=tau))


def _faster(run: Run) -> Request:
    return replace(run.design.request, speed=min(run.design.request.speed * _FASTER, _FASTEST))


def _slower(run: Run) -> Request:
    return replace(run.design.request, speed=run.design.request.speed / _SLOWER)


_RANGE_MOVES: dict[_Move, str] = {
    _reranged: "ranged again",
    _lower_level: "a lower start",
    _higher_level: "larger signals",
    _higher_tau: "larger signals",
}
