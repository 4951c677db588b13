"""The admittances between the pins of a user's model, from ngspice's AC analysis."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.components import SWITCHES, Component, Kind
from tpcert.cells.user_models import UserModel
from tpcert.errors import ToolError
from tpcert.problems.arrays import Vector
from tpcert.verification.simulation.model_bench import run_model
from tpcert.verification.simulation.waveforms import SimulationFailed

Complex = NDArray[np.complex128]
_LOW, _HIGH, _A_DECADE = 1, 8, 40
HERTZ: Vector = np.logspace(_LOW, _HIGH, (_HIGH - _LOW) * _A_DECADE + 1)
_OPEN_LOOP = 0.02  # volts between an op-amp's inputs, beyond which nothing holds them together
_LEAD_OHMS = 1e-3  # gives an ideal output an admittance
_TIME_LIMIT = 120.0


def pin_admittance(model: UserModel, pspice: bool, celsius: float, volts: list[float]) -> Complex:
    """At each of HERTZ, the current into each pin for a volt on each, at these voltages.

    An output carries no steady current. Voltages that matter little are rounded, to share runs.
    """
    is_held = model.kind is Kind.OPAMP and abs(volts[0] - volts[1]) < _OPEN_LOOP
    digits = 0 if is_held or model.kind in SWITCHES else 2 if model.kind.drives else 6
    return _measured(model, pspice, celsius, tuple(round(v, digits) for v in volts), is_held)


@lru_cache(maxsize=256)
def _measured(
    model: UserModel, pspice: bool, celsius: float, volts: tuple[float, ...], is_held: bool
) -> Complex:
    """One copy of the part for each pin that is shaken. Then Y = I V⁻¹."""
    pins = range(len(volts))
    circuit = [f".options temp={celsius:g}"]
    for copy in pins:
        nets = tuple(f"pin{copy}_{pin}" for pin in pins)
        last = f"inner{copy}" if model.kind.drives else nets[-1]
        circuit.append(model.spice_line(Component(f"U{copy}", "", model.kind, (*nets[:-1], last))))
        for pin, net in enumerate(nets):
            shake, far_end, level = f"AC {int(pin == copy)}", "0", volts[pin]
            if model.kind.drives and pin == pins[-1]:
                far_end, level, shake = f"fed{copy}", 0.0, ""
                circuit.append(f"R{net} {last} {net} {_LEAD_OHMS}")
                circuit.append(f"I{net} 0 {far_end} DC 0 AC {int(pin == copy)}")
            elif is_held and pin == 1:  # minus follows the output, and so keeps it where it was
                far_end, level = nets[-1] + "_copy", volts[0] - volts[-1]
                circuit.append(f"E{net} {far_end} 0 {nets[-1]} 0 1")
            circuit.append(f"V{net} {net} {far_end} DC {level} {shake}")
    names = [f"pin{copy}_{pin}" for pin in pins for copy in pins]
    saves = [f"save v({name}) i(v{name})" for name in names]
    sweep = f"ac dec {_A_DECADE} 1e{_LOW} {1.0001 * 10**_HIGH}"
    try:
        vectors = run_model(model, pspice, circuit, [*saves, sweep], _TIME_LIMIT)
        across, amps = (
            np.column_stack([vectors[form.format(name)] for name in names])
            for form in ("v({})", "i(v{})")
        )
    except (SimulationFailed, ToolError, KeyError):
        listed = ", ".join(f"{level:g}" for level in volts)
        raise ToolError(
            f"ngspice finds no operating point for {model}, with {listed} V on its pins"
        ) from None
    shape = len(HERTZ), len(volts), len(volts)
    return np.asarray(-amps.reshape(shape) @ np.linalg.inv(across.reshape(shape)))
