"""What a circuit costs: parts, power and voltage range."""

from dataclasses import dataclass, replace

import numpy as np

from tpcert.cells.netlist import GROUND, SUPPLY, Kind, Netlist
from tpcert.cells.roles import CellKind, Role
from tpcert.topologies.design import Design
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


def supply_power(design: Design, waves: Waveforms) -> float:
    """Mean watts from release to Tp. Needs the voltage of every net.

    The part models draw only their idle current from the supplies, so the current that each
    amplifier drives into resistors is added, at the supply voltage.
    """
    times = design.release + np.linspace(0, design.request.tp, 101)
    volts = {net: np.interp(times, waves.time, v) for net, v in waves.volts.items()}
    volts[GROUND] = np.zeros(len(times))
    components = list(design.netlist.components())
    driven = {c.nets[-1] for c in components if c.kind in (Kind.OPAMP, Kind.MULTIPLIER)}
    driven |= {c.nets[1] for c in components if c.kind is Kind.DIODE and c.nets[0] in driven}
    loads = {net: np.zeros(len(times)) for net in sorted(driven)}
    for component in components:
        if component.kind is Kind.RESISTOR:
            for net, other in (component.nets, component.nets[::-1]):
                if net in loads:
                    loads[net] += (volts[net] - volts[other]) / component.value
        elif component.kind is Kind.DAC:
            for net in loads.keys() & {component.nets[0], component.nets[2]}:
                loads[net] += volts[net] / design.netlist.parts.dac.resistance
    idle = sum(np.interp(times, waves.time, current) for current in waves.supply_currents)
    return float(SUPPLY * np.mean(idle + sum(np.abs(load) for load in loads.values())))
