"""A patch sheet as a page that a person can follow."""

from collections import Counter

from tpcert.cells.netlist import FULL_SCALE
from tpcert.pcb.machines.analog_thing.panel import Element, parse_part
from tpcert.pcb.machines.analog_thing.picture import picture
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.pcb.machines.page import heading, how_to_read, outcome_note, page, paragraph, table
from tpcert.problems.units import quantity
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
        f"{sheet.title} on The Analog Thing",
        [
            outcome_note(run),
            heading("1. Chain the units"),
            paragraph(
                f"You need {sheet.units} units and {len(sheet.cables)} stackable cables. Join each"
                " unit's MASTER OUT to the next one's MINION IN, and set all but U1 to MINION."
            ),
            table(("Elements", "Used", "Available"), inventory),
            heading("2. Patch"),
            paragraph(
                "U2.INT3.10a is the first ×10 input of the third integrator on the second unit."
                " REF is any +1, −1 or ground jack of that unit. A diode's A is its anode. An input"
                " takes one plug; stack the others. The picture groups the jacks by element, and"
                " is not the panel's layout. Point at a cable to pick it out."
            ),
            picture(sheet),
            table(("", "Cable", "From", "To", "Carries"), cables),
            heading("3. Set the coefficients"),
            paragraph(
                "With every cable in place and U1 in COEFF mode, turn each knob until its unit's"
                " meter shows the reading."
            ),
            table(("", "Potentiometer", "Reading", "Purpose"), settings),
            heading("4. Check the start values"),
            paragraph("Switch U1 to IC. The integrators' outputs should read:"),
            table(("Integrator", "Purpose", "Simulated"), _start_values(sheet, run)),
            heading("5. Run and read"),
            paragraph(
                "Switch U1 to OP. An optimum stays where it is, but a certificate of none can"
                f" drift. Soon after {quantity(1.5 * sheet.tp, 's')} the clock runs out of range"
                " and lights the overload lamp, which does not affect the answer."
            ),
            *how_to_read(sheet.readings, run, FULL_SCALE),
        ],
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
