"""Where to measure a machine, and how its voltages become the user's answer."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tpcert.cells.netlist import FULL_SCALE, GROUND, LOGIC_HIGH
from tpcert.errors import InputError
from tpcert.problems.arrays import row_entries
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Probes, Request
from tpcert.topologies.signals import OVERLOAD, RESIDUAL, Sum
from tpcert.verification.simulation.waveforms import Waveforms


@dataclass(frozen=True)
class Meter:
    label: str
    place: str


@dataclass(frozen=True)
class Formula:
    """shift + scale · (the voltage at `place`) / (τ's voltage). A fixed variable has no place."""

    name: str
    place: str
    scale: float
    shift: float


@dataclass(frozen=True)
class Readings:
    """`projected` has no τ or κ. The reference takes τ's place, and there is no `verdict`."""

    state: tuple[Meter, ...]  # (x, y, τ)
    verdict: str  # the place of κ − τ, which is negative where there is an optimum
    variables: tuple[Formula, ...]
    weights: tuple[Formula, ...]  # without the division by τ, a certificate of infeasibility

    def places(self) -> list[str]:
        return [*(meter.place for meter in self.state), *filter(None, [self.verdict])]

    def probes(self, request: Request, net: Callable[[str], str]) -> Probes:
        if len(self.state) != (entries := len(request.labels) + 1):
            raise InputError(
                f"readings: {request.title} has {entries} quantities to read, not {len(self.state)}"
            )
        nets = [net(meter.place) for meter in self.state]
        state = tuple(Sum() if name == GROUND else Sum.of(name) for name in nets)
        if self.verdict:
            margin = Sum.of(net(self.verdict), -1.0)
        else:  # the overload lamp stands for τ − κ: τ while it is dark, and −τ while it is lit
            unit = request.ranging.final_tau
            state = (*state[:-1], state[-1].times(unit))
            margin = state[-1] - Sum.of(OVERLOAD, 2 * unit * FULL_SCALE / LOGIC_HIGH)
        return Probes(state, tuple(Sum() for _ in state), margin, {}, {})


def readings_of(
    reduction: Reduction, request: Request, places: Sequence[str], verdict: str, unit: float = 1.0
) -> Readings:
    """`unit` is the share of the last place's voltage that stands for 1."""
    scaling, n = request.ranging.scaling, request.form.n
    variables = []
    for index, name in enumerate(reduction.problem.variables):
        place, scale = "", 0.0
        for column, sign in row_entries(reduction.columns, index):
            place, scale = places[column], float(sign * scaling.columns[column] / unit)
        variables.append(Formula(name, place, scale, float(reduction.shift[index])))
    weights = zip(request.labels[n:], places[n:-1], scaling.rows.tolist(), strict=True)
    return Readings(
        tuple(map(Meter, (*request.labels, "τ" if verdict else "reference"), places)),
        verdict,
        tuple(variables),
        tuple(Formula(name, place, scale, 0.0) for name, place, scale in weights),
    )


def with_monitors(
    waves: Waveforms, watched: Iterable[str], limit: float, since: float = 0.0
) -> Waveforms:
    """Add the two monitors that `assess` reads. Neither machine has a residual output."""
    peak = np.max([np.abs(waves.volts[net]) for net in watched], axis=0)
    lit = (peak >= limit) & (waves.time >= since)
    monitors = {OVERLOAD: np.where(lit, LOGIC_HIGH, 0.0), RESIDUAL: np.zeros(len(peak))}
    return replace(waves, volts={**waves.volts, **monitors})
