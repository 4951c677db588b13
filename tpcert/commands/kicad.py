"""tpcert kicad"""

import argparse
from pathlib import Path

from tpcert.commands import options as flags
from tpcert.errors import ToolError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the project's folder"
    )
    flags.add_circuit_options(parser)
    parser.add_argument(
        "--no-ranging",
        action="store_true",
        help="take the range from the data alone, and draw a circuit that has not been simulated",
    )
    parser.add_argument("--no-pdf", action="store_true", help="do not run KiCad to print a PDF")
    flags.add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.pcb import kicad_tool
    from tpcert.pcb.parts.catalogue import require_buyable
    from tpcert.pcb.project import BOARD_FILE, SETTINGS_FILE, project_files, write_project
    from tpcert.pcb.schematic.spi import PIN_CAUTION
    from tpcert.pcb.schematic.writer import ROOT_FILE
    from tpcert.problems.readers import read_problem
    from tpcert.verification.output_files import check_outputs
    from tpcert.verification.planning.plan import chosen_design
    from tpcert.verification.programmable_file import BOARD_DESCRIPTION

    options, out = flags.circuit_options(arguments), arguments.out
    require_buyable(options.parts)
    check_outputs(out, [ROOT_FILE, BOARD_FILE], arguments.force)
    problem = read_problem(arguments.file)
    ranging = not (arguments.no_ranging or options.vary)  # codes carry a programmable range
    files = project_files(*chosen_design(problem, options, ranging))
    pdf, why_not = None, "--no-pdf" if arguments.no_pdf else kicad_tool.missing()
    if not why_not:
        try:
            pdf = kicad_tool.pdf(files)
        except ToolError as error:
            why_not = str(error)
    write_project(out, files, pdf, arguments.force)
    sheets = sum(name.endswith(".kicad_sch") for name in files)
    print(f"Wrote {sheets} sheets, a placed but unrouted board and a bill of materials to {out}")
    print(f"No PDF: {why_not}" if why_not else f"Read it in {out / 'board.pdf'}")
    if options.vary:
        print(f"Get codes with: tpcert program FILE --board {out / BOARD_DESCRIPTION}")
        print(PIN_CAUTION)
    print(f"Open it with: kicad {out / SETTINGS_FILE}")
    return 0
