"""tpcert kicad"""

import argparse

import tpcert
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_out(parser, "the project's folder")
    flags.add_circuit_options(parser)
    flags.add_no_ranging(parser)
    parser.add_argument(
        "--no-pdf", dest="pdf", action="store_false", help="do not run KiCad to print a PDF"
    )


def run(arguments: argparse.Namespace) -> int:
    flags.show(arguments, tpcert.kicad(**flags.keywords(arguments)), _text)
    return 0


def _text(drawn: "tpcert.KicadProject") -> str:
    from tpcert.pcb.schematic.spi import PIN_CAUTION

    lines = [
        f"Wrote {len(drawn.sheets)} sheets, a placed but unrouted board and a bill of materials"
        f" to {drawn.project.parent}",
        f"Read it in {drawn.pdf}" if drawn.pdf else f"No PDF: {drawn.no_pdf_reason}",
    ]
    if drawn.board:
        lines += [f"Get codes with: tpcert program FILE --board {drawn.board}", PIN_CAUTION]
    return "\n".join([*lines, f"Open it with: kicad {drawn.project}"])
