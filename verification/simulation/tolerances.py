"""Draws boards: every component with its own errors."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, product

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.board import ROOM_TEMPERATURE, Board, Noise
from tpcert.cells.netlist import Component, Kind, Netlist
from tpcert.cells.parts import Figure, PartSet
from tpcert.cells.translinear import THERMAL_VOLTAGE

NOISE_SAMPLES = 200  # in one Tp; each costs ngspice about five time steps
_MOST_ERRORS = 8  # that one component has: those of a multiplier

Table = NDArray[np.float64]  # a row for each board, and a column for each component of one kind


@dataclass(frozen=True, eq=False)
class Boards:
    """Copies of one netlist, as arrays."""

    values: Mapping[Kind, Mapping[str, Table]]  # by kind, then parameter name
    temperature: float
    noises: tuple[Noise | None, ...]

    def __len__(self) -> int:
        return len(self.noises)

    @staticmethod
    def of(netlist: Netlist, board: Board) -> Boards:
        values = {}
        for kind, components in by_kind(netlist).items():
            each = [board.parameters(component, netlist.parts) for component in components]
            values[kind] = {name: np.array([[one[name] for one in each]]) for name in each[0]}
        return Boards(values, board.temperature, (board.noise,))

    def board(self, netlist: Netlist, index: int) -> Board:
        changes = {}
        for kind, components in by_kind(netlist).items():
            tables = self.values[kind]
            rows = zip(*(table[index].tolist() for table in tables.values()), strict=True)
            for component, row in zip(components, rows, strict=True):
                changes[component.ref] = dict(zip(tables, row, strict=True))
        return Board(changes, self.temperature, self.noises[index])


def by_kind(netlist: Netlist) -> dict[Kind, list[Component]]:
    """The components that the columns of each Table stand for."""
    groups = defaultdict(list)
    for component in netlist.components():
        groups[component.kind].append(component)
    return {kind: groups[kind] for kind in Kind if kind in groups}


def draw_board(
    netlist: Netlist,
    seed: int,
    temperature: float = ROOM_TEMPERATURE,
    noise_interval: float | None = None,
) -> Board:
    """Passives are uniform in their tolerance. An IC's errors are normal, with the typical figure
    as σ, cut at the maximum. Without `noise_interval` it is the same board with no noise."""
    return draw_boards(netlist, [seed], temperature, noise_interval).board(netlist, 0)


def draw_boards(
    netlist: Netlist,
    seeds: Iterable[int],
    temperature: float = ROOM_TEMPERATURE,
    noise_interval: float | None = None,
) -> Boards:
    """The board that `draw_board` gives for each seed, whatever the other seeds are.

    Each component takes a fixed share of the stream, so parts added at the end of a netlist, such
    as its traces, leave the others as they were.
    """
    randoms = [np.random.default_rng(seed) for seed in seeds]
    noise_seeds = [int(random.integers(1, 2**31)) for random in randoms]
    kinds = [component.kind for component in netlist.components()]
    shares = np.empty((len(randoms), len(kinds), _MOST_ERRORS))
    for random, board in zip(randoms, shares, strict=True):
        random.random(out=board)
    warming, values = temperature - ROOM_TEMPERATURE, {}
    for kind, components in by_kind(netlist).items():
        places = [place for place, other in enumerate(kinds) if other is kind]
        tables = (shares[:, places, error] for error in range(_MOST_ERRORS))
        values[kind] = _draw(components, netlist.parts, tables, warming)
    noises = (Noise(seed, noise_interval) if noise_interval else None for seed in noise_seeds)
    return Boards(values, temperature, tuple(noises))


def draw_copies(
    component: Component, parts: PartSet, random: np.random.Generator, count: int, warming: float
) -> dict[str, Table]:
    """Each parameter of many copies of one component."""
    return _draw([component], parts, iter(random.random((_MOST_ERRORS, count))), warming)


def parameter_limits(
    component: Component, parts: PartSet, warming: float
) -> dict[str, tuple[float, float]]:
    """The least and the most that each parameter can be drawn as."""
    # No parameter takes more than two shares, and those follow each other.
    pairs = np.array(list(product((0.0, 0.5, 1.0), repeat=2)))
    corners = _draw([component], parts, cycle(pairs.T), warming)
    return {name: (float(values.min()), float(values.max())) for name, values in corners.items()}


def _draw(
    components: Sequence[Component], parts: PartSet, shares: Iterator[Table], warming: float
) -> dict[str, Table]:
    """The components are all of one kind. `shares` are uniform from 0 to 1."""
    from scipy.special import erf, erfinv

    def uniform(limit: float) -> Table:
        return limit * (2 * next(shares) - 1)

    def normal(figure: Figure) -> Table:
        # The inverse of the cut distribution takes one number a value, which rejection would not.
        width = figure.typical * math.sqrt(2)
        values = width * erfinv(uniform(erf(figure.maximum / width) if width else 0.0))
        return np.asarray(values).clip(-figure.maximum, figure.maximum)

    match kind := components[0].kind:
        case Kind.RESISTOR | Kind.CAPACITOR:
            spec = parts.resistor if kind is Kind.RESISTOR else parts.capacitor
            factor = (1 + uniform(spec.tolerance)) * (1 + uniform(spec.tempco) * warming)
            return {"value": np.array([component.value for component in components]) * factor}
        case Kind.DIODE:
            return {"area": 1 + normal(parts.diode.current_spread)}
        case Kind.OPAMP:
            opamp = parts.opamp
            return {
                "offset": normal(opamp.offset) + normal(opamp.offset_drift) * warming,
                "bias": normal(opamp.bias) * 2 ** (warming / 10),
                "speed": 1 + normal(opamp.speed_spread),
            }
        case Kind.MULTIPLIER:
            m = parts.multiplier
            return {
                "x_offset": normal(m.input_offset),
                "y_offset": normal(m.input_offset),
                "offset": normal(m.output_offset) + normal(m.offset_drift) * warming,
                "scale": 1 + normal(m.scale_error),
                "x_bend": normal(m.x_nonlinearity),
                "y_bend": normal(m.y_nonlinearity),
                "bias": abs(normal(m.bias)),
            }
        case Kind.SWITCH | Kind.INVERTED_SWITCH:
            switch = parts.switch
            return {
                "resistance": switch.resistance * (1 + normal(switch.resistance_spread)),
                "charge": abs(normal(switch.charge_injection)),
                "leakage": normal(switch.leakage) * 2 ** (warming / 10),
            }
        case Kind.TRANSISTOR:
            pair = parts.transistor
            # The figure is for the difference between the two halves.
            offset = normal(pair.offset) / math.sqrt(2)
            return {
                "area": np.exp(offset / THERMAL_VOLTAGE),
                "beta": pair.beta * (1 + normal(pair.beta_spread)),
            }
        case Kind.REFERENCE:
            reference = parts.reference
            return {"scale": 1 + normal(reference.error) + uniform(reference.tempco) * warming}
        case Kind.DAC:
            dac = parts.dac
            return {
                "resistance": dac.resistance * (1 + uniform(dac.tolerance)),
                "scale": 1 + normal(dac.scale_error),
                "bend": normal(dac.nonlinearity),
                "leakage": normal(dac.leakage) * 2 ** (warming / 10),
            }
