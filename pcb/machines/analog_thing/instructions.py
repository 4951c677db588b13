"""A patch sheet as a page that a person can follow."""

from collections import Counter

from tpcert.cells.netlist import FULL_SCALE
from tpcert.pcb.machines.analog_thing.panel import Element, parse_part
from tpcert.pcb.machines.analog_thing.picture import picture
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.pcb.machines.page import page
from tpcert.verification.planning.plan import Run


def element_counts(sheet: Sheet) -> dict[Element, int]:
    counts = Counter(part.element for part in checked_wiring(sheet).parts())
    return {e: counts[e] for e in Element if counts[e] and e is not Element.REF}


def instructions(sheet: Sheet, run: Run) -> str:
    purposes = {role.element: role.purpose for role in sheet.roles}

    def carried(jack: str) -> str:
        return purposes.get(jack.rpartition(".")[0], "")

    inventory = [
        (element.value.plural, count, element.value.per_unit * sheet.units)
        for element, count in element_counts(sheet).items()
    ]
    cables = [
        ("☐", number, cable.start, cable.end, carried(cable.start))
        for number, cable in enumerate(sheet.cables, 1)
    ]
    settings = [("☐", s.pot, f"{s.reading:.3f}", purposes.get(s.pot, "")) for s in sheet.settings]
    return page(
        "analog_thing",
        sheet.readings,
        run,
        FULL_SCALE,
        title=f"{sheet.title} on The Analog Thing",
        sheet=sheet,
        inventory=inventory,
        picture=picture(sheet),
        cables=cables,
        settings=settings,
        start_values=_start_values(sheet, run),
    )


def _start_values(sheet: Sheet, run: Run) -> list[tuple[str, str, str]]:
    wiring, rows = checked_wiring(sheet), []
    outputs = {jack.part: jack for jack in wiring.joined if jack.name == "OUT"}
    for role in sheet.roles:
        part = parse_part(role.element, sheet.units)
        if part.element is Element.INT and run.waves:
            volts = run.waves.at(wiring.net(outputs[part]), 0.99 * run.design.release)
            rows.append((role.element, role.purpose, f"{round(volts, 2) + 0.0:+.2f} V"))
    return rows
