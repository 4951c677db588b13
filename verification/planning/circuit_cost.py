"""What a circuit costs: parts, power and voltage range."""

from dataclasses import dataclass, replace

import numpy as np

from tpcert.cells.board import ROOM_TEMPERATURE
from tpcert.cells.netlist import SUPPLY, Kind, Netlist
from tpcert.cells.roles import CellKind, Role
from tpcert.topologies.design import Design
from tpcert.verification.simulation.loads.output_currents import output_currents
from tpcert.verification.simulation.waveforms import Waveforms


@dataclass(frozen=True)
class PartCount:
    """Amplifiers, switches and transistors are counted singly, not by package."""

    opamps: int
    loop_opamps: int  # without the references and the monitors
    multipliers: int
    switches: int
    transistors: int
    diodes: int
    resistors: int
    capacitors: int
    packages: int  # everything to be placed, without the board's connectors and decoupling
    dacs: int = 0  # channels
    rtds: int = 0


def part_count(netlist: Netlist) -> PartCount:
    soldered = (cell for cell in netlist.cells if cell.kind is not CellKind.TRACE)
    netlist = replace(netlist, cells=tuple(soldered))
    count = netlist.count()
    loop = (cell for cell in netlist.cells if cell.block.role.solves)
    return PartCount(
        opamps=count[Kind.OPAMP],
        loop_opamps=sum(c.kind is Kind.OPAMP for cell in loop for c in cell.components),
        multipliers=count[Kind.MULTIPLIER],
        switches=count[Kind.SWITCH] + count[Kind.INVERTED_SWITCH],
        transistors=count[Kind.TRANSISTOR],
        diodes=count[Kind.DIODE],
        resistors=count[Kind.RESISTOR],
        capacitors=count[Kind.CAPACITOR],
        packages=len({component.package for component in netlist.components()}),
        dacs=count[Kind.DAC],
        rtds=count[Kind.RTD],
    )


def peak_voltage(design: Design, waves: Waveforms) -> float:
    """Over the solver's signals after release. The clock and the logic are large by design."""
    running = waves.time >= design.release
    return max(
        float(np.abs(waves.volts[cell.output][running]).max())
        for cell in design.netlist.cells
        if cell.block.role in (Role.CHANNEL, Role.COUPLING) and not cell.kind.is_logic
    )


def supply_power(design: Design, waves: Waveforms, celsius: float = ROOM_TEMPERATURE) -> float:
    """Mean watts from release to Tp. Needs the voltage of every net.

    The part models draw only their idle current from the supplies, so the current of each output
    is added, at the supply voltage.
    """
    times = design.release + np.linspace(0, design.request.tp, 101)
    loads = np.abs(output_currents(design.netlist, waves, celsius).amps).sum(axis=0)
    charges = np.interp(times[[0, -1]], waves.time[1:], np.cumsum(loads * np.diff(waves.time)))
    idle = sum(np.interp(times, waves.time, current) for current in waves.supply_currents)
    return float(SUPPLY * (np.mean(idle) + (charges[1] - charges[0]) / design.request.tp))
