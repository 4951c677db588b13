"""Tries each of a user's models alone, so that a fault is laid to the model and not the design."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tpcert.cells.board import ROOM_TEMPERATURE
from tpcert.cells.components import LOGIC_HIGH, Component, Kind
from tpcert.cells.spice import (
    SUPPLY_LINES,
    USER_MODEL_OPTIONS,
    Transient,
    deck_text,
    required,
    transient_line,
)
from tpcert.cells.user_models import UserModel, UserModels
from tpcert.errors import InputError, ToolError
from tpcert.problems.text import printable
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.waveforms import SimulationFailed

_OUT, _SINK = "out", "sink"  # the net that is judged, and one from which 1 mA is drawn
_RUN = Transient(1e-3, 1e-4)


class _Case(NamedTuple):
    what: str
    pins: tuple[float | str, ...]  # volts, or a net
    low: float
    high: float
    pulled_to: float = 0.0  # volts at the far end of 10 kΩ from _OUT


def _switch(closed: float, opened: float) -> tuple[_Case, ...]:
    return (
        _Case(f"passing 3 V with {closed:g} V on its control", (3, _OUT, closed), 2.5, 3.1),
        _Case(f"blocking 3 V with {opened:g} V on its control", (3, _OUT, opened), -0.1, 0.1),
    )


_CASES = {
    Kind.OPAMP: (
        _Case("with plus 0.1 V above minus", (0.1, 0, _OUT), 8, 15.5),
        _Case("with plus 0.1 V below minus", (0, 0.1, _OUT), -15.5, -8),
        _Case("as a follower of 2 V", (2, _OUT, _OUT), 1.9, 2.1),
    ),
    Kind.MULTIPLIER: (_Case("for (5 − 1)(3 + 2) / 10 + 1", (5, 1, 3, -2, 1, _OUT), 2.7, 3.3),),
    Kind.DIODE: (
        _Case("forwards", (_OUT, 0), 0.05, 1.5, 5),
        _Case("against 5 V", (0, _OUT), 4.5, 5.1, 5),
    ),
    Kind.TRANSISTOR: (
        _Case("as a diode", (_OUT, _OUT, 0), 0.3, 1, 5),
        _Case("on 10 kΩ at its base, at 1 mA", (5, _OUT, _SINK), -0.5, 0.01),
    ),
    Kind.SWITCH: _switch(LOGIC_HIGH, 0),
    Kind.INVERTED_SWITCH: _switch(0, LOGIC_HIGH),
    Kind.REFERENCE: (_Case("1 ms after power-up", (_OUT,), 9.8, 10.2),),
}


def check_models(models: UserModels, time_limit: float) -> None:
    """Raise InputError for one that ngspice cannot run, or that does not act as its part."""
    for model in models.by_kind.values():
        _check(model, models.pspice, time_limit)


def run_model(
    model: UserModel, pspice: bool, circuit: Sequence[str], control: Sequence[str], limit: float
) -> Mapping[str, Any]:
    """The vectors of a circuit that has this model and the supplies."""
    commands = [*control, f"write {ngspice.RAW_FILE}"]
    text = deck_text([str(model)], [model.text, *SUPPLY_LINES, *circuit], commands)
    return ngspice.run_deck(text, limit, pspice)


def _check(model: UserModel, pspice: bool, time_limit: float) -> None:
    cases = _CASES[model.kind]
    circuit = [line for number, case in enumerate(cases) for line in _lines(model, case, number)]
    circuit.append(f".options {USER_MODEL_OPTIONS} temp={ROOM_TEMPERATURE:g}")
    circuit.append(transient_line(_RUN, fine=True))
    ended = required(f"vecmax(time) ge {0.999 * _RUN.stop}", "the run did not reach its end")
    ngspice.program()  # a missing simulator is no fault of the model
    try:
        vectors = run_model(model, pspice, circuit, ["run", *ended], time_limit)
    except SimulationFailed as failure:
        raise InputError(
            f"{model} fails even alone, in a test circuit: {printable(str(failure))}."
            " Check the order of `pins`, or try another version of the model"
        ) from None
    except ToolError as error:
        advice = "" if pspice else '. If it is a PSpice model, set syntax = "pspice"'
        raise InputError(f"{model} cannot be simulated: {printable(str(error))}{advice}") from None
    for number, case in enumerate(cases):
        if not case.low <= (volts := vectors[f"v({_OUT}{number})"][-1]) <= case.high:
            raise InputError(
                f"{model} gives {volts:.3g} V {case.what}, where {case.low:g} to {case.high:g} V"
                " is right. Check the order of `pins`"
            )


def _lines(model: UserModel, case: _Case, number: int) -> list[str]:
    lines = [
        f"Vpull{number} pull{number} 0 {case.pulled_to}",
        f"Rpull{number} pull{number} {_OUT}{number} 10k",
        *[f"Isink{number} {_SINK}{number} 0 1m"] * (_SINK in case.pins),
    ]
    nets = []
    for index, pin in enumerate(case.pins):
        nets.append(f"{pin}{number}" if isinstance(pin, str) else f"in{number}_{index}")
        if not isinstance(pin, str):
            lines.append(f"V{nets[-1]} {nets[-1]} 0 {pin}")
    return [*lines, model.spice_line(Component(f"U{number}", "", model.kind, tuple(nets)))]
