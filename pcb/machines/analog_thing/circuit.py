"""The machine's circuit, rebuilt from a patch sheet and nothing else."""

from functools import cache
from pathlib import Path

import numpy as np

from tpcert.cells.builder import Builder, Gate
from tpcert.cells.netlist import GROUND, RESET, RUN, Kind, Netlist
from tpcert.cells.part_files import load_parts
from tpcert.cells.parts import PartSet
from tpcert.cells.roles import Block, CellKind, Role
from tpcert.pcb.machines.analog_thing import panel
from tpcert.pcb.machines.analog_thing.panel import UNIT_OHMS, Element, Jack, Part, input_weight
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.analog_thing.wiring import Wiring, checked_wiring, reference_net

_IC_OHMS = 10e3
_HALVING_OHMS = 10e3  # two at each input of a multiplier
_STAGE_OHMS = 100e3
_HYSTERESIS_OHMS = (510e3, 470.0)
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
    for unit in range(1, sheet.units + 1):
        _references(b, unit)
    for part in wiring.parts():
        if part.element is Element.REF:
            continue
        b.block, cell = Block(f"unit {part.unit}"), _Cell(b, wiring, part)
        with b.cell(CellKind.ELEMENT, cell.stem, str(part)):
            cell.build(0.0 if seed is None else panel.POT_STEP * random.uniform(-0.5, 0.5))
    return b.netlist()


def _references(b: Builder, unit: int) -> None:
    """The part set's 10 V reference stands for the LM4040B and the resistors that double it."""
    plus, minus = reference_net(unit, "+1"), reference_net(unit, "-1")
    with b.cell(CellKind.REFERENCE, plus, f"±10 V of unit {unit}"):
        b.add(Kind.REFERENCE, f"{plus}_set")
        b.opamp(plus, plus, plus=f"{plus}_set")
        b.resistor(plus, f"{minus}_j", _STAGE_OHMS)
        b.resistor(f"{minus}_j", minus, _STAGE_OHMS)
        b.opamp(f"{minus}_j", minus)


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
                if not self.plugged("FB"):
                    b.resistor(net("SJ"), net("OUT"), UNIT_OHMS)
                b.opamp(net("SJ"), net("OUT"))
            case Element.MUL:
                self._multiplier()
            case Element.CMP:
                self._comparator()
            case Element.POT:
                self._potentiometer(knob_error)
            case Element.DIODE | Element.ZENER:  # no patch takes a Zener diode near breakdown
                b.diode(net("A"), net("K"))
            case Element.CAP:
                b.capacitor(net("A"), net("B"), panel.FREE_FARADS)

    def _integrator(self) -> None:
        b, out, junction, tap = self.b, self.net("OUT"), f"{self.stem}_j", f"{self.stem}_tap"
        b.switch(self.net("SJ"), junction, Gate(RUN), "OP")
        b.capacitor(junction, out, panel.FARADS)
        if self.plugged("SLOW"):
            b.capacitor(junction, out, panel.SLOW_FARADS, "SLOW")
        if self.plugged("IC"):
            b.resistor(self.net("IC"), tap, _IC_OHMS, "start value")
        b.resistor(out, tap, _IC_OHMS, "start value")
        b.switch(tap, junction, Gate(RESET), "IC")
        b.opamp(junction, out)

    def _multiplier(self) -> None:
        b, out = self.b, self.net("OUT")
        x, y, product, tap = (f"{self.stem}_{name}" for name in ("hx", "hy", "w", "tap"))
        for jack, half in (("X", x), ("Y", y)):
            b.resistor(self.net_or_ground(jack), half, _HALVING_OHMS)
            b.resistor(half, GROUND, _HALVING_OHMS)
        b.add(Kind.MULTIPLIER, x, GROUND, y, GROUND, GROUND, product)
        b.resistor(out, tap, (panel.MULTIPLIER_GAIN - 1) * _STAGE_OHMS)
        b.resistor(tap, GROUND, _STAGE_OHMS)
        b.opamp(tap, out, plus=product)

    def _comparator(self) -> None:
        b = self.b
        mean, negative, tap, chosen = (f"{self.stem}_{name}" for name in ("sum", "k", "tap", "c"))
        for name in ("A", "B"):
            b.resistor(self.net_or_ground(name), mean, _STAGE_OHMS)
        b.resistor(negative, tap, _HYSTERESIS_OHMS[0], "hysteresis")
        b.resistor(tap, GROUND, _HYSTERESIS_OHMS[1], "hysteresis")
        b.opamp(mean, negative, plus=tap)
        b.switch(self.net(">0"), chosen, Gate(negative, inverted=True))
        b.switch(self.net("<0"), chosen, Gate(negative))
        b.resistor(chosen, GROUND, _STAGE_OHMS)
        self._follow(chosen)

    def _potentiometer(self, knob_error: float) -> None:
        reading = min(max(self.wiring.settings[self.part] + knob_error, 0.0), 1.0)
        below, wiper = panel.POT_OHMS * reading, f"{self.stem}_wiper"
        self.b.resistor(self.net("IN"), wiper, max(panel.POT_OHMS - below, _END_OHMS))
        self.b.resistor(wiper, GROUND, max(below, _END_OHMS))
        self._follow(wiper)

    def _follow(self, net: str) -> None:
        self.b.opamp(self.net("OUT"), self.net("OUT"), plus=net)
