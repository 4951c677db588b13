"""Effects that the models leave out, each put into a whole circuit to see how far x moves.

Every figure here is assumed, and is at or beyond the typical one for the built-in parts.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tpcert.cells.board import Board
from tpcert.cells.devices.passives import ABSORPTION_DECADES, C0G_ABSORPTION
from tpcert.cells.netlist import Component, Kind, Netlist
from tpcert.problems.arrays import Vector
from tpcert.topologies.design import Design
from tpcert.topologies.readout import read
from tpcert.verification import fast
from tpcert.verification.simulation.tolerances import draw_board

NEGLIGIBLE = 0.1  # of what tolerances do; in quadrature it adds half a percent
_BOARDS = 5
# An op-amp's rejection follows its offset: 108 dB for the OPA4197, and no less than 86 dB.
_REJECTION_VOLTS, _LEAST_REJECTION = 6.0, 5e-5
_MULTIPLIER_REJECTION = 1e-4  # of the common mode
_SUPPLY_ERROR = 0.6  # volts: 2 % of each supply
_MULTIPLIER_PER_VOLT, _REFERENCE_PER_VOLT = 2.5e-4, 2e-6  # volts at the output, and a share
_FLICKER_CORNER, _FLICKER_DECADES = 1e3, 6
_INSULATION_OHMS, _INSULATION_SECONDS = 1e11, 1e3  # of C0G: whichever is less

_Errors = Callable[[Component], Mapping[str, float]]
_Replacement = Callable[[Component], Iterator[Component]]


class Shift(NamedTuple):
    effect: str
    share: float  # of the rms shift in x that the parts' tolerances give


def shifts(design: Design) -> list[Shift]:
    netlist, parts, tp = design.netlist, design.netlist.parts, design.request.tp
    random = np.random.default_rng(1)

    def at_tp(netlist: Netlist, board: Board) -> dict[str, float]:
        waves = fast.simulate(netlist, board, design.transient(), design.netlist.nets(), 60.0)
        return {"0": 0.0, **waves.all_at(design.release + tp)}

    volts = at_tp(netlist, Board())
    nominal = _answer(design, volts)

    def moved(netlist: Netlist, boards: list[Board]) -> float:
        answers = np.array([_answer(design, at_tp(netlist, board)) for board in boards])
        return float(np.sqrt(np.mean((answers - nominal) ** 2)))

    def with_errors(deviations: _Errors) -> float:
        def drawn(part: Component) -> dict[str, float]:
            usual = Board().parameters(part, parts)
            sizes = deviations(part).items()
            return {name: random.normal(usual[name], abs(size)) for name, size in sizes}

        draws = ({part.ref: drawn(part) for part in netlist.components()} for _ in range(_BOARDS))
        return moved(netlist, [Board(changes) for changes in draws])

    rejection = min(parts.opamp.offset.typical / _REJECTION_VOLTS, _LEAST_REJECTION)

    def common_mode(part: Component) -> dict[str, float]:
        pins = [volts[net] for net in part.nets]
        if part.kind is Kind.MULTIPLIER:
            x, y = (_MULTIPLIER_REJECTION * (pins[at] + pins[at + 1]) / 2 for at in (0, 2))
            return {"x_offset": x, "y_offset": y}
        return {"offset": rejection * pins[0]} if part.kind is Kind.OPAMP else {}

    supply = {
        Kind.OPAMP: {"offset": rejection * _SUPPLY_ERROR},
        Kind.MULTIPLIER: {"offset": _MULTIPLIER_PER_VOLT * _SUPPLY_ERROR},
        Kind.REFERENCE: {"scale": _REFERENCE_PER_VOLT * _SUPPLY_ERROR},
    }
    # All of its power is put into an offset, which the loop passes best.
    root_hertz = math.sqrt(_FLICKER_CORNER * _FLICKER_DECADES * math.log(10))
    flicker = {
        Kind.OPAMP: {"offset": parts.opamp.noise * root_hertz},
        Kind.MULTIPLIER: {"offset": parts.multiplier.noise * root_hertz},
    }

    def leak(part: Component) -> Iterator[Component]:
        ohms = min(_INSULATION_OHMS, _INSULATION_SECONDS / part.value)
        yield part
        yield Component(f"R{part.ref}", "", Kind.RESISTOR, part.nets, ohms)

    def absorber(part: Component) -> Iterator[Component]:
        """A branch for each decade that is near Tp, in place of the two that a hold has."""
        yield replace(part, note="")
        absorption = parts.capacitor.hold_absorption if part.holds else C0G_ABSORPTION
        farads = absorption / ABSORPTION_DECADES * part.value
        for decade in range(5 if farads else 0):
            name, ohms = f"{part.ref}_{decade}", tp * 10.0 ** (1 - decade) / farads
            yield Component(f"R{name}", "", Kind.RESISTOR, (part.nets[0], name), ohms)
            yield Component(f"C{name}", "", Kind.CAPACITOR, (name, part.nets[1]), farads)

    found = {
        "Common-mode rejection": with_errors(common_mode),
        "Supply rejection": with_errors(lambda part: supply.get(part.kind, {})),
        "Flicker noise": with_errors(lambda part: flicker.get(part.kind, {})),
        "Capacitor leakage": moved(_with_capacitors(netlist, leak), [Board()]),
        "Other dielectric absorption": moved(_with_capacitors(netlist, absorber), [Board()]),
    }
    usual = moved(netlist, [draw_board(netlist, seed) for seed in range(1, _BOARDS + 1)])
    return [Shift(effect, shift / usual) for effect, shift in found.items()]


def _answer(design: Design, volts: Mapping[str, float]) -> Vector:
    if design.pins:
        return np.array([volts[pin.net] for pin in design.pins.outputs])
    reading = read(design, volts.__getitem__)
    return reading.state[: design.request.form.n] / reading.tau


def _with_capacitors(netlist: Netlist, replacement: _Replacement) -> Netlist:
    def become(part: Component) -> Iterable[Component]:
        return replacement(part) if part.kind is Kind.CAPACITOR else (part,)

    cells = (
        replace(cell, components=tuple(new for part in cell.components for new in become(part)))
        for cell in netlist.cells
    )
    return replace(netlist, cells=tuple(cells))
