"""How near a circuit's outputs come to their current limits, and how hot its packages get."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tpcert.cells.loads import full_scale_loads, ratings, worst_watts
from tpcert.cells.netlist import SUPPLY, Component, Kind, Netlist
from tpcert.problems.arrays import Matrix, Vector
from tpcert.verification.simulation.loads.output_currents import output_currents
from tpcert.verification.simulation.waveforms import Waveforms

# A simulated output never passes its limit: it stays there and loses its voltage.
MOST_SHARE = 0.9
_SPIKE = 1e-6  # seconds; a current is averaged over this, so an edge's spike counts by its charge
_POWER_UP = 30e-6  # seconds; real supplies rise far more slowly than the simulated ones
_HEATING = 0.05  # of a run; a board can rest in any state that lasts this long


@dataclass(frozen=True)
class OutputLoad:
    """The output that comes nearest to its current limit."""

    ref: str
    part: str
    net: str
    amps: float
    share: float  # of the limit


@dataclass(frozen=True)
class PackageHeat:
    ref: str
    part: str
    nets: tuple[str, ...]  # that it drives
    watts: float
    junction: float  # °C
    limit: float  # °C


@dataclass(frozen=True)
class Stress:
    output: OutputLoad
    packages: tuple[PackageHeat, ...]  # the hottest of each kind
    celsius: float  # of the air
    is_bound: bool = False  # with every signal at full scale, and not from a run

    @property
    def hottest(self) -> PackageHeat:
        return max(self.packages, key=lambda package: package.junction)

    def at(self, celsius: float) -> "Stress":
        """The same currents in other air."""
        rise = celsius - self.celsius
        packages = tuple(replace(p, junction=p.junction + rise) for p in self.packages)
        return replace(self, packages=packages, celsius=celsius)

    @property
    def fault(self) -> str:
        """Empty while every part is within its ratings."""
        load, faults = self.output, []
        if load.share > MOST_SHARE:
            faults.append(
                f"{load.ref} ({load.part}) is overloaded: net {load.net} takes"
                f" {load.amps * 1e3:.3g} mA, which is {load.share:.0%} of its current limit."
            )
        faults += [
            f"{p.ref} ({p.part}), which drives {', '.join(p.nets)}, is too hot: {p.watts:.2g} W"
            f" in air at {self.celsius:g} °C takes its junction to {p.junction:.0f} °C, and its"
            f" limit is {p.limit:g} °C."
            for p in self.packages
            if p.junction > p.limit
        ]
        return ("With every signal at 10 V, " * self.is_bound + " ".join(faults)) if faults else ""


def simulated_stress(netlist: Netlist, waves: Waveforms, celsius: float) -> Stress:
    """Needs the voltage of every net."""
    parts, amps, volts = output_currents(netlist, waves, celsius)
    first = int(waves.time.searchsorted(min(_POWER_UP, waves.time[-1] / 2)))
    time, amps, volts = waves.time[first:], amps[:, first:], volts[:, first:]
    peaks = np.abs(_moving_mean(time, amps, _SPIKE)).max(axis=1)
    moments = np.linspace(time[0], time[-1], round(1 / _HEATING) + 1)
    energy = _integral(time, SUPPLY * np.abs(amps) - volts * amps, moments)
    return _stress(netlist, parts, peaks, np.diff(energy) / np.diff(moments), celsius)


def bounded_stress(netlist: Netlist, celsius: float) -> Stress:
    """With no run. Each output has its full-scale load, at the voltage that heats it most."""
    outputs = full_scale_loads(netlist)
    amps = np.array([output.amps for output in outputs])
    watts = worst_watts(1.0) * amps[:, None]
    stress = _stress(netlist, [output.part for output in outputs], amps, watts, celsius)
    return replace(stress, is_bound=True)


def _stress(
    netlist: Netlist, parts: Sequence[Component], amps: Vector, watts: Matrix, celsius: float
) -> Stress:
    """`watts` are those of each output's load, with a column for each moment."""
    specs = {kind: ratings(netlist.parts, kind) for kind in Kind if kind.drives}
    shares = amps / [specs[part.kind].current_limit for part in parts]
    worst = parts[at := int(shares.argmax())]
    name = specs[worst.kind].part
    load = OutputLoad(worst.ref, name, worst.nets[-1], float(amps[at]), float(shares[at]))

    kinds = {part.package: part.kind for part in parts}
    places = {ref: place for place, ref in enumerate(kinds)}
    totals = np.zeros((len(kinds), watts.shape[1]))
    np.add.at(totals, [places[part.package] for part in parts], watts)
    most = dict(zip(kinds, totals.max(axis=1).tolist(), strict=True))
    packages = []
    for kind, spec in specs.items():
        if refs := [ref for ref in kinds if kinds[ref] is kind]:
            ref = max(refs, key=most.__getitem__)
            heat = most[ref] + SUPPLY * sum(spec.idle_currents()) * netlist.parts.units(kind)
            nets = tuple(part.nets[-1] for part in parts if part.package == ref)
            junction = celsius + heat * spec.thermal_resistance
            packages.append(PackageHeat(ref, spec.part, nets, heat, junction, spec.junction_limit))
    return Stress(load, tuple(packages), celsius)


def _moving_mean(time: Vector, steps: Matrix, seconds: float) -> Matrix:
    """From the start of each step. The last ones are cut short by the end of the run."""
    integral = _integral(time, steps, np.append(time[:-1], time[:-1] + seconds))
    return (integral[:, len(time) - 1 :] - integral[:, : len(time) - 1]) / seconds


def _integral(time: Vector, steps: Matrix, until: Vector) -> Matrix:
    """Of values that each hold for one step of `time`."""
    step = (time.searchsorted(until, "right") - 1).clip(0, len(time) - 2)
    to_its_end = np.cumsum(steps * np.diff(time), axis=1)[:, step]
    return np.asarray(to_its_end - steps[:, step] * (time[step + 1] - until).clip(0))
