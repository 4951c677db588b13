"""tpcert fpaa"""

import argparse

from tpcert.commands import machine_options

FILES = ["modules.json", "modules.html"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    machine_options.add_arguments(parser, tp="200ms", pieces="chips", count=16)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.pcb.machines.fpaa.instructions import instructions
    from tpcert.pcb.machines.fpaa.listing import read_listing
    from tpcert.pcb.machines.fpaa.machine import solve_on_fpaa
    from tpcert.pcb.machines.solving import Setup
    from tpcert.problems.readers import read_problem

    def files_of(setup: Setup) -> dict[str, str]:
        page = instructions(read_listing(setup.text), setup.run)
        return dict(zip(FILES, (setup.text, page), strict=True))

    tp = machine_options.checked_tp(arguments, FILES)
    mapped = solve_on_fpaa(read_problem(arguments.file), tp, arguments.chips, arguments.seed)
    listing = read_listing(mapped.main.text)
    needs = {
        "chips": listing.chips,
        "modules": len(listing.modules),
        "I/O cells": len(listing.cells),
    }
    return machine_options.report(arguments, mapped, files_of, needs)
