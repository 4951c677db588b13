"""The nets that a sheet's cables make, once they are shown to obey the machine's rules."""

from collections.abc import Mapping
from dataclasses import dataclass

from tpcert.cells.netlist import GROUND, MINUS_TEN, PLUS_TEN
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing import panel
from tpcert.pcb.machines.analog_thing.panel import Element, Jack, Part
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.problems.text import located

_REFERENCES = {"+1": PLUS_TEN, "-1": MINUS_TEN, "GND": GROUND}


@dataclass(frozen=True)
class Wiring:
    joined: Mapping[Jack, tuple[Jack, ...]]  # every jack with a plug, and all that it reaches
    settings: Mapping[Part, float]

    def parts(self) -> list[Part]:
        return sorted({jack.part for jack in self.joined}, key=str)

    def net(self, jack: Jack) -> str:
        named = min(self.joined.get(jack, (jack,)), key=lambda j: (not j.is_output, str(j)))
        if named.part.element is Element.REF:
            return reference_net(named.part.unit, named.name)
        spelled = str(named).replace(">", "gt").replace("<", "lt")
        return spelled.replace(".", "_").lower()


def reference_net(unit: int, jack: str) -> str:
    """Chained units share their ground, and each has its own ±10 V."""
    net = _REFERENCES[jack]
    return net if unit == 1 or net == GROUND else f"{net}_u{unit}"


def checked_wiring(sheet: Sheet) -> Wiring:
    joined: dict[Jack, tuple[Jack, ...]] = {}
    plugged: dict[Jack, int] = {}
    for number, cable in enumerate(sheet.cables, 1):
        with located(f"patch sheet, cable {number}"):
            start, end = (panel.parse_jack(text, sheet.units) for text in (cable.start, cable.end))
            for jack in (start, end):
                if jack.is_input and jack in plugged:
                    raise InputError(f"{jack} takes one cable, and has cable {plugged[jack]}")
                plugged[jack] = number
            group = _merged(start, end, joined)
        joined.update(dict.fromkeys(group, group))
    wiring = Wiring(joined, _settings(sheet))
    for jack, number in plugged.items():
        if fault := _fault(jack, wiring):
            raise InputError(f"patch sheet, cable {number}: {jack} {fault}")
    for place in sheet.readings.places():
        jack = panel.parse_jack(place, sheet.units)
        # A diode that is inside an amplifier's loop carries that amplifier's output.
        carries = jack.is_output or jack.part.element in (Element.DIODE, Element.ZENER)
        if not (carries and jack in joined) and jack.part.element is not Element.REF:
            raise InputError(f"patch sheet, readings: {place} is not a patched output")
    return wiring


def _merged(start: Jack, end: Jack, joined: Mapping[Jack, tuple[Jack, ...]]) -> tuple[Jack, ...]:
    first, second = joined.get(start, (start,)), joined.get(end, (end,))
    if end in first:
        raise InputError(f"{start} and {end} are joined already")
    outputs = [jack for jack in first + second if jack.is_output]
    if len(outputs) > 1:
        raise InputError(f"it shorts the outputs {outputs[0]} and {outputs[1]}")
    return first + second


def _fault(jack: Jack, wiring: Wiring) -> str | None:
    group = wiring.joined[jack]
    if all(other.is_input for other in group):
        return "is joined to inputs only, so nothing drives it"
    if jack.name == "FB" and wiring.net(jack) != GROUND:
        return "may go only to ground"
    if jack.name == "SLOW" and Jack(jack.part, "OUT") not in group:
        return "may go only to its own integrator's output"
    if jack.part.element is Element.POT and jack.part not in wiring.settings:
        return "belongs to a potentiometer that has no setting"
    return None


def _settings(sheet: Sheet) -> dict[Part, float]:
    settings: dict[Part, float] = {}
    for setting in sheet.settings:
        part, steps = panel.parse_part(setting.pot, sheet.units), setting.reading / panel.POT_STEP
        if part.element is not Element.POT:
            raise InputError(f"patch sheet, settings: {part} is not a potentiometer")
        if part in settings:
            raise InputError(f"patch sheet, settings: {part} is set twice")
        if not 0 <= setting.reading <= 1 or abs(steps - round(steps)) > 1e-6:
            raise InputError(
                f"patch sheet, settings: {part} cannot be set to {setting.reading}; the meter reads"
                f" from 0 to 1 in steps of {panel.POT_STEP}"
            )
        settings[part] = setting.reading
    return settings
