"""Each part's model alone in ngspice, beside what the maker's own model gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.components import SUPPLY
from tpcert.cells.models import DIODE_MODEL, library
from tpcert.cells.parts import PartSet
from tpcert.cells.spice import deck_text
from tpcert.verification.simulation import ngspice

MOST_DIFFERENCE = 0.2  # from the maker's figure
_Analyse = Callable[..., dict[str, NDArray[Any]]]
# The inductor closes the loop for the bias point alone.
_OPEN_LOOP = ("X1 a b out vcc vee opamp", "Lbias out b 1e6")
_COMPARATOR = "X1 a 0 out vcc vee opamp"
_MULTIPLIER = "X1 x 0 y 0 0 out vcc vee multiplier x_bend=0.004 y_bend=0.001"
_EDGE = 1e-6  # seconds into a run


@dataclass(frozen=True)
class Comparison:
    part: str
    figure: str
    unit: str
    ours: float
    makers: float | None  # None for a part whose maker's model was not measured

    @property
    def agrees(self) -> bool:
        return self.makers is None or abs(self.ours / self.makers - 1) <= MOST_DIFFERENCE


def comparisons(parts: PartSet) -> Iterator[Comparison]:
    def analyse(analysis: str, *elements: str) -> dict[str, NDArray[Any]]:
        circuit = [library(parts), f"Vcc vcc 0 {SUPPLY:g}", f"Vee vee 0 {-SUPPLY:g}", *elements]
        commands = [analysis, f"write {ngspice.RAW_FILE}"]
        options = ".options method=gear tnom=25 temp=25"
        return ngspice.run_deck(deck_text(["part bench"], [*circuit, options], commands), 60.0)

    for table, figure, unit, measure, makers in _BENCHES:
        part = getattr(parts, table).part
        yield Comparison(part, figure, unit, float(measure(analyse)), makers.get(part))


def _phase_margin(analyse: _Analyse) -> float:
    gain = analyse("ac dec 100 1e4 1e10", "Va a 0 0 AC 1", "Cb b 0 1", *_OPEN_LOOP)["v(out)"]
    return 180 + math.degrees(np.interp(-1.0, -abs(gain), np.unwrap(np.angle(gain))))


def _output_ohms(analyse: _Analyse) -> float:
    circuit = ("Va a 0 0", "Cb b 0 1", "Iout 0 out 0 AC 1", *_OPEN_LOOP)
    return float(abs(analyse("ac lin 1 1e5 1e5", *circuit)["v(out)"][0]))


def _picofarads(analyse: _Analyse, *elements: str) -> float:
    """That the source at `a` drives."""
    amps = analyse("ac lin 1 1e5 1e5", "Va a 0 0 AC 1", *elements)["i(va)"][0]
    return float(-1e12 * amps.imag / (2 * math.pi * 1e5))


def _to_ground(analyse: _Analyse) -> float:
    """A follower has no voltage between its inputs."""
    return _picofarads(analyse, "X1 a out out vcc vee opamp")


def _between(analyse: _Analyse) -> float:
    return _picofarads(analyse, "Cb b 0 1", *_OPEN_LOOP) - _to_ground(analyse)


def _shorted_milliamps(analyse: _Analyse) -> float:
    circuit = ("Va a 0 PWL(0 0 1u 10)", "X1 a out out vcc vee opamp", "Rload out 0 20")
    return float(1e3 * analyse("tran 50n 10u", *circuit)["v(out)"][-1] / 20)


def _microseconds(analyse: _Analyse, volts: float, stop: float, goal: float | None) -> float:
    """From the input's rise to `volts` until the output is at `goal`, or a volt off its rail."""
    step = f"Va a 0 PWL(0 {-volts} {_EDGE} {-volts} {_EDGE + 1e-9} {volts})"
    waves = analyse(f"tran {stop / 1000} {stop}", step, _COMPARATOR, "Rload out 0 30k")
    out = waves["v(out)"]
    level = out[0] + 1 if goal is None else goal
    crossed = np.argmax(out > level)
    around = slice(crossed - 1, crossed + 1)
    return float(1e6 * (np.interp(level, out[around], waves["time"][around]) - _EDGE))


def _multiplier_phase(hertz: float) -> Callable[[_Analyse], float]:
    def measure(analyse: _Analyse) -> float:
        circuit = ("Vx x 0 0 AC 1", "Vy y 0 10", _MULTIPLIER)
        return math.degrees(np.angle(analyse(f"ac lin 1 {hertz} {hertz}", *circuit)["v(out)"][0]))

    return measure


def _clipped_product(analyse: _Analyse) -> float:
    return float(analyse("op", "Vx x 0 14", "Vy y 0 5", _MULTIPLIER)["v(out)"][0])


# The makers' figures are those of TI's OPAx197 and TL074 models and ADI's AD633 model in ngspice
# 39, of the 1N4148's usual model, and of the ADG1212's datasheet.
_BENCHES: tuple[tuple[str, str, str, Callable[[_Analyse], float], dict[str, float]], ...] = (
    ("opamp", "Phase margin", "°", _phase_margin, {"OPA4197": 64, "TL074": 64}),
    ("opamp", "Output impedance at 100 kHz", "Ω", _output_ohms, {"OPA4197": 358, "TL074": 150}),
    ("opamp", "Capacitance between the inputs", "pF", _between, {"OPA4197": 1.6}),
    ("opamp", "Capacitance from an input to ground", "pF", _to_ground, {"OPA4197": 6.4}),
    ("opamp", "Current into 20 Ω", "mA", _shorted_milliamps, {"OPA4197": 69, "TL074": 26}),
    ("opamp", "Leaving the rail after overload", "µs",
     lambda analyse: _microseconds(analyse, 1.0, 4e-6, None), {"OPA4197": 0.33, "TL074": 1.12}),
    ("opamp", "Comparator delay at 20 mV", "µs",
     lambda analyse: _microseconds(analyse, 0.02, 100e-6, 4.5), {"OPA4197": 18.6, "TL074": 47}),
    ("multiplier", "Phase at 318 kHz", "°", _multiplier_phase(318e3), {"AD633": -19}),
    ("multiplier", "Phase at 1 MHz", "°", _multiplier_phase(1e6), {"AD633": -58}),
    ("multiplier", "Phase at 2 MHz", "°", _multiplier_phase(2e6), {"AD633": -106}),
    ("multiplier", "14 V × 5 V", "V", _clipped_product, {"AD633": 6.26}),
    ("diode", "Capacitance", "pF",
     lambda analyse: _picofarads(analyse, f"D1 a 0 {DIODE_MODEL}"), {"1N4148W": 4}),
    ("switch", "Capacitance when closed", "pF",
     lambda analyse: _picofarads(analyse, "Vc c 0 5", "X1 a b c vcc vee switch"), {"ADG1212": 2.6}),
)  # fmt: skip
