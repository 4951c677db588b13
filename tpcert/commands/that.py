"""tpcert that"""

import argparse

from tpcert.commands import machine_options

FILES = ["patch.json", "patch.html", "patch.svg"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    machine_options.add_arguments(parser, tp="200ms", pieces="units", count=8)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.pcb.machines.analog_thing.instructions import element_counts, instructions
    from tpcert.pcb.machines.analog_thing.machine import solve_on_analog_thing
    from tpcert.pcb.machines.analog_thing.picture import picture
    from tpcert.pcb.machines.analog_thing.sheet import read_sheet
    from tpcert.pcb.machines.solving import Setup
    from tpcert.problems.readers import read_problem

    def files_of(setup: Setup) -> dict[str, str]:
        sheet = read_sheet(setup.text)
        texts = (setup.text, instructions(sheet, setup.run), picture(sheet))
        return dict(zip(FILES, texts, strict=True))

    tp = machine_options.checked_tp(arguments, FILES)
    problem = read_problem(arguments.file)
    mapped = solve_on_analog_thing(problem, tp, arguments.units, arguments.seed)
    sheet = read_sheet(mapped.main.text)
    elements = {element.value.plural: count for element, count in element_counts(sheet).items()}
    needs = {"units": sheet.units, "cables": len(sheet.cables), **elements}
    return machine_options.report(arguments, mapped, files_of, needs)
