"""The command line. A command's module is loaded only when that command runs."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from tpcert import __version__
from tpcert.errors import InputError, ToolError

COMMANDS = {
    "solve": "solve a problem with a simulated circuit",
    "netlist": "write the circuit as an ngspice deck that prints its answer",
    "montecarlo": "simulate one design on many drawn boards, and report its yield",
    "certify": "find the shortest Tp that is shown to meet an accuracy and a yield",
    "verify": "simulate many random problems, and count wrong statuses by margin",
    "report": "give the figures and the page of a stored campaign, with no simulation",
    "kicad": "draw the circuit as a KiCad schematic and a placed board",
    "program": "turn a problem into the codes of a programmable board",
    "that": "patch a problem on The Analog Thing, and simulate the patch",
    "fpaa": "map a problem onto Anadigm AN231E04 chips, and simulate the mapping",
    "response": "report each cell's bandwidth and phase margin, as Touchstone files",
    "paper": "repeat the paper's experiments, from the ODE and from a circuit",
}
BAD_INPUT, TOOL_FAILED = 2, 3


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices are small, and the cores are better spent on simulators.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            arguments = _parser(words).parse_args(words)
            return int(arguments.run(arguments))
    except InputError as error:
        _report("error", error)
        return BAD_INPUT
    except ToolError as error:
        _report("error", error)
        return TOOL_FAILED
    except KeyboardInterrupt:
        print("tpcert: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tpcert",
        description="Turn a convex problem into an op-amp circuit that solves it by a time Tp.",
        epilog="Exit status: 0 a verdict or a passed check, 1 inconclusive or a failed check,"
        " 2 bad input, 3 a missing or failing tool.",
    )
    parser.add_argument("--version", action="version", version=f"tpcert {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS
        )
        if words[:1] == [name]:
            module = import_module(f"tpcert.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _report(kind: str, message: object) -> None:
    print(f"tpcert: {kind}: {message}", file=sys.stderr)
