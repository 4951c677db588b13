"""The machine's circuit, rebuilt from a patch sheet and nothing else."""

import math
from functools import cache
from pathlib import Path

import numpy as np

from tpcert.cells.builder import Builder, Gate
from tpcert.cells.netlist import GROUND, RESET, RUN, Kind, Netlist
from tpcert.cells.part_files import load_parts
from tpcert.cells.parts import PartSet
from tpcert.cells.reference import references
from tpcert.cells.roles import Block, CellKind, Role
from tpcert.pcb.machines.analog_thing import panel
from tpcert.pcb.machines.analog_thing.panel import UNIT_OHMS, Element, Jack, Part, input_weight
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.analog_thing.wiring import Wiring, checked_wiring

_IC_OHMS = 10e3
_COMPARATOR_OHMS = 100e3
_END_OHMS = 1.0  # of a potentiometer at its stop
RELEASE = 15 * _IC_OHMS * panel.SLOW_FARADS  # in IC mode, for a SLOW integrator to reach its start


@cache
def machine_parts() -> PartSet:
    return load_parts(Path(__file__).with_name("parts.toml"))


def rebuild(sheet: Sheet, seed: int | None = None) -> Netlist:
    """With a seed, each knob sits anywhere that gives its reading on the meter."""
    wiring, b = checked_wiring(sheet), Builder(machine_parts(), sheet.title)
    random = np.random.default_rng(None if seed is None else [seed, 1])
    b.block = Block("references", Role.SUPPLY)
    references(b)
    for part in wiring.parts():
        if part.element is Element.REF:
            continue
        b.block, cell = Block(f"unit {part.unit}"), _Cell(b, wiring, part)
        with b.cell(CellKind.ELEMENT, cell.stem, str(part)):
            cell.build(0.0 if seed is None else panel.POT_STEP * random.uniform(-0.5, 0.5))
    return b.netlist()


def knob_position(reading: float, load_siemens: float) -> float:
    """The share p of the track below the wiper: reading = p / (1 + p (1 − p) R G)."""
    a = reading * panel.POT_OHMS * load_siemens
    return 2 * reading / (1 - a + math.sqrt((1 - a) ** 2 + 4 * a * reading))


class _Cell:
    def __init__(self, b: Builder, wiring: Wiring, part: Part) -> None:
        self.b, self.wiring, self.part = b, wiring, part
        self.stem = str(part).replace(".", "_").lower()

    def net(self, name: str) -> str:
        return self.wiring.net(Jack(self.part, name))

    def plugged(self, name: str) -> bool:
        return Jack(self.part, name) in self.wiring.joined

    def net_or_ground(self, name: str) -> str:
        return self.net(name) if self.plugged(name) else GROUND

    def build(self, knob_error: float) -> None:
        b, net = self.b, self.net
        for name in filter(self.plugged, self.part.element.value.inputs):
            if weight := input_weight(name):
                b.resistor(net(name), net("SJ"), UNIT_OHMS / weight, f"input {name}")
        match self.part.element:
            case Element.INT:
                self._integrator()
            case Element.SUM | Element.INV:
                b.resistor(net("SJ"), GROUND if self.plugged("FB") else net("OUT"), UNIT_OHMS)
                b.opamp(net("SJ"), net("OUT"))
            case Element.MUL:
                x, y = self.net_or_ground("X"), self.net_or_ground("Y")
                b.add(Kind.MULTIPLIER, x, GROUND, y, GROUND, GROUND, net("OUT"))
            case Element.CMP:
                self._comparator()
            case Element.POT:
                self._potentiometer(knob_error)
            case Element.DIODE:
                b.diode(net("A"), net("K"))
            case Element.CAP:
                b.capacitor(net("A"), net("B"), panel.FREE_FARADS)

    def _integrator(self) -> None:
        b, out, junction, tap = self.b, self.net("OUT"), f"{self.stem}_j", f"{self.stem}_tap"
        b.switch(self.net("SJ"), junction, Gate(RUN), "OP")
        b.switch(self.net("SJ"), GROUND, Gate(RUN, inverted=True), "not OP")
        b.capacitor(junction, out, panel.FARADS)
        if self.plugged("SLOW"):
            b.capacitor(junction, out, panel.SLOW_FARADS, "SLOW")
        if self.plugged("IC"):
            b.resistor(self.net("IC"), tap, _IC_OHMS, "start value")
        b.resistor(out, tap, _IC_OHMS, "start value")
        b.switch(tap, junction, Gate(RESET), "IC")
        b.opamp(junction, out)

    def _comparator(self) -> None:
        b, total, positive = self.b, f"{self.stem}_sum", f"{self.stem}_k"
        for name in ("A", "B"):
            b.resistor(self.net_or_ground(name), total, _COMPARATOR_OHMS)
        b.opamp(GROUND, positive, plus=total)
        b.switch(self.net(">0"), self.net("OUT"), Gate(positive))
        b.switch(self.net("<0"), self.net("OUT"), Gate(positive, inverted=True))

    def _potentiometer(self, knob_error: float) -> None:
        """Unbuffered, and turned until the meter shows the setting with the load in place."""
        loads = self.wiring.joined.get(Jack(self.part, "OUT"), ())
        siemens = sum(
            1 / _IC_OHMS if j.name == "IC" else input_weight(j.name) / UNIT_OHMS for j in loads
        )
        reading = min(max(self.wiring.settings[self.part] + knob_error, 0.0), 1.0)
        below = panel.POT_OHMS * knob_position(reading, siemens)
        self.b.resistor(self.net("IN"), self.net("OUT"), max(panel.POT_OHMS - below, _END_OHMS))
        self.b.resistor(self.net("OUT"), GROUND, max(below, _END_OHMS))
