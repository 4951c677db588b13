"""Runs one cell in ngspice and holds it to its specification."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.board import Board
from tpcert.cells.builder import Builder
from tpcert.cells.netlist import FULL_SCALE, GROUND, MINUS_TEN, PLUS_TEN, Netlist
from tpcert.cells.parts import PartSet
from tpcert.cells.roles import CellKind
from tpcert.cells.spice import Source, Transient, circuit_lines, deck, deck_text
from tpcert.problems.arrays import Vector
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.waveforms import SimulationFailed, Waveforms

OUT = "out"
LOAD_OHMS = 10e3  # one summing input
MOST_PEAKING = 2.0  # dB; more would ring, and eat the phase margin of the loop around the cell
_TIME_LIMIT = 60.0
_NOMINAL = Board()


@dataclass(frozen=True)
class Window:
    """From `start` to `stop` the output stays within `tolerance` of `volts`, a function of time."""

    label: str
    start: float
    stop: float
    volts: Callable[[Vector], Vector | float]
    tolerance: float
    edge: float | None = None  # when the step that it answers was applied


@dataclass(frozen=True)
class SmallSignal:
    """Around `bias`, the gain from `net` stays within 3 dB of `gain` up to `bandwidth`."""

    net: str
    bias: Mapping[str, float]
    gain: float
    bandwidth: float
    integrates: bool = False  # the gain is gain / s

    def ideal(self, hertz: Vector) -> NDArray[np.complex128]:
        divisor = 2j * math.pi * hertz if self.integrates else np.ones(len(hertz), complex)
        return np.asarray(self.gain / divisor, complex)


@dataclass(frozen=True)
class Bench:
    """A cell, its stimulus and its specification, for one set of parts."""

    name: str
    transfer: str
    parts: PartSet
    build: Callable[[Builder], object]
    run: Transient
    windows: tuple[Window, ...]
    small_signal: SmallSignal | None = None  # logic cells and the clock have none
    output: str = OUT
    loaded: bool = True  # logic outputs drive only switch controls

    def netlist(self) -> Netlist:
        b = Builder(self.parts, f"{self.name} bench")
        self.build(b)
        if self.loaded:
            with b.cell(CellKind.LOAD, "load", "the next stage"):
                b.resistor(self.output, GROUND, LOAD_OHMS, "load")
        return b.netlist()


@dataclass(frozen=True, eq=False)
class Response:
    hertz: Vector
    gain: NDArray[np.complex128]


@dataclass(frozen=True)
class Measurement:
    failures: tuple[str, ...]
    error: float  # volts, in the window that comes nearest to its tolerance
    tolerance: float
    settling: float | None  # the slowest answer to a step
    bandwidth: float | None
    peaking: float | None  # dB


def measure(bench: Bench, board: Board = _NOMINAL) -> Measurement:
    """Everything the specification covers. No failures means that the cell meets it."""
    waves = step_response(bench, board)
    errors = [(float(_errors(waves, bench.output, w, w.start)[1].max()), w) for w in bench.windows]
    failures = [
        f"{window.label}: off by {error:.3g} V, more than {window.tolerance:.3g} V"
        for error, window in errors
        if not error <= window.tolerance
    ]
    error, worst = max(errors, key=lambda pair: pair[0] / pair[1].tolerance)
    settling = max(_settling_times(waves, bench), default=None)
    bandwidth = peaking = None
    if spec := bench.small_signal:
        response = frequency_response(bench, board=board)
        bandwidth, peaking, faults = _judge_response(response, spec)
        failures += faults
    return Measurement(tuple(failures), error, worst.tolerance, settling, bandwidth, peaking)


def step_response(bench: Bench, board: Board = _NOMINAL) -> Waveforms:
    netlist = bench.netlist()
    sources = (*bench.run.sources, *_references(netlist))
    run = Transient(bench.run.stop, bench.run.max_step, sources)
    return ngspice.simulate(netlist, board, run, [bench.output], _TIME_LIMIT)


def frequency_response(
    bench: Bench, hertz: tuple[float, float] | None = None, board: Board = _NOMINAL
) -> Response:
    """The small-signal gain at the bench's bias point, between two frequencies.

    The default span reaches from far below the specified bandwidth to well above it.
    """
    spec = _small_signal(bench)
    low, high = hertz or (spec.bandwidth / 1e3, spec.bandwidth * 100)
    commands = [f"ac dec 40 {low:.9g} {high:.9g}", f"write {ngspice.RAW_FILE} v({bench.output})"]
    vectors = ngspice.run_deck(biased_deck(bench, commands, board), _TIME_LIMIT)
    return Response(vectors["frequency"].real, vectors[f"v({bench.output})"])


def biased_deck(bench: Bench, control: Sequence[str], board: Board = _NOMINAL) -> str:
    """A deck for a small-signal analysis, whose input source is V_<net> with an AC level of 1.

    A loop around a multiplier has equilibria that a board never reaches, and ngspice's search may
    end on one. So the search starts from where a run from power-up comes to rest.
    """
    spec, netlist = _small_signal(bench), bench.netlist()
    levels = (Source(net, ((0.0, v),), float(net == spec.net)) for net, v in spec.bias.items())
    sources = (*levels, *_references(netlist))
    stop = 20 / spec.bandwidth
    power_up, commands = Transient(stop, stop / 100, sources), ["run", f"write {ngspice.RAW_FILE}"]
    rest = ngspice.run_deck(deck(netlist, board, power_up, commands), _TIME_LIMIT)
    if rest["time"][-1] < 0.999 * stop:
        raise SimulationFailed(f"the {bench.name} did not reach its bias point")
    nodes = (name for name in rest if name.startswith("v(") and "#" not in name)
    guesses = (f".nodeset {name}={rest[name][-1]:.12g}" for name in nodes)
    return deck_text([netlist.title], [*circuit_lines(netlist, board, sources), *guesses], control)


def _small_signal(bench: Bench) -> SmallSignal:
    if bench.small_signal is None:
        raise ValueError(f"the {bench.name} has no small-signal response")
    return bench.small_signal


def _references(netlist: Netlist) -> Iterator[Source]:
    """Exact ±10 V, so that a bench measures its own cell alone."""
    driven = {cell.output for cell in netlist.cells}
    for net, volts in ((PLUS_TEN, FULL_SCALE), (MINUS_TEN, -FULL_SCALE)):
        if net in netlist.nets() and net not in driven:
            yield Source(net, ((0.0, volts),))


def _errors(waves: Waveforms, net: str, window: Window, start: float) -> tuple[Vector, Vector]:
    inside = waves.time[(waves.time > start) & (waves.time < window.stop)]
    times = np.concatenate([[start], inside, [window.stop]])
    volts = np.interp(times, waves.time, waves.volts[net])
    return times, abs(volts - window.volts(times))


def _settling_times(waves: Waveforms, bench: Bench) -> Iterator[float]:
    for window in bench.windows:
        if window.edge is not None:
            times, errors = _errors(waves, bench.output, window, window.edge)
            yield float(times[errors > window.tolerance].max(initial=window.edge)) - window.edge


def _judge_response(response: Response, spec: SmallSignal) -> tuple[float, float, list[str]]:
    ratio = response.gain / spec.ideal(response.hertz)
    decibels = 20 * np.log10(np.maximum(abs(ratio), 1e-30))
    outside = np.flatnonzero(abs(decibels) > 3)
    edge = outside[0] if len(outside) else len(decibels) - 1
    bandwidth = float(response.hertz[max(edge - 1, 0)])
    # An integrator's ideal gain falls without end, so beyond its band any feedthrough is a peak.
    band = response.hertz <= spec.bandwidth if spec.integrates else slice(None)
    peaking = max(float(decibels[band].max()), 0.0)
    faults = []
    if not abs(ratio[0] - 1) <= 0.03:
        faults.append(f"the small-signal gain is {ratio[0]:.3f} times the specified one")
    if bandwidth < spec.bandwidth:
        faults.append(f"the bandwidth is {bandwidth:.3g} Hz, less than {spec.bandwidth:.3g} Hz")
    if peaking > MOST_PEAKING:
        faults.append(f"the response peaks by {peaking:.1f} dB, more than {MOST_PEAKING:g} dB")
    return bandwidth, peaking, faults
