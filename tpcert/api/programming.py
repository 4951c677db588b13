"""A programmable board's codes: the first ones, and the next from a measured readout."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from tpcert.api.options import CircuitOptions, FilePath, options_of, public, without_parameters
from tpcert.errors import InputError
from tpcert.problems.problem import Problem
from tpcert.problems.standard import Reduction
from tpcert.problems.text import read_text
from tpcert.reports.codes import Codes, codes_of
from tpcert.topologies.design import Design
from tpcert.topologies.programmable.codes import load_time
from tpcert.topologies.readout import readout_nets
from tpcert.verification import documents
from tpcert.verification.options import Options
from tpcert.verification.output_files import check_outputs, write_outputs
from tpcert.verification.planning.controllers import reduced
from tpcert.verification.planning.host import MEASURED, Attempt, after_runs, read_out
from tpcert.verification.planning.plan import Run, chosen_design, first_design
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.room import has_room
from tpcert.verification.planning.solving import run_result
from tpcert.verification.programmable_file import write_board
from tpcert.verification.readout_file import read_readout

CODES_FILE = "codes.json"


@public
def program(
    problem: Problem | FilePath,
    *,
    previous: FilePath | None = None,
    measured: FilePath | None = None,
    out: FilePath | None = None,
    save_board: FilePath | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> Codes:
    """The codes that load a problem into `board`, or into a board made for its size and pattern.

    `out` is a folder for codes.json. Given that as `previous`, and a CSV file of the board's volts
    at Tp as `measured`, it checks that readout and gives the codes to load next.
    """
    if circuit.setdefault("coefficients", "programmable") == "fixed":
        raise InputError("a board with fixed coefficients has no codes")
    if (previous is None) != (measured is None):
        raise InputError("--measured is the readout of the codes in --previous, so give both")
    if out is not None:
        check_outputs(Path(out), [CODES_FILE], force)
    problem, options = without_parameters(problem, "a programmable board"), options_of(circuit)
    if previous is None or measured is None:
        reduction, design = chosen_design(problem, options)
        codes = codes_of(reduction, design)
    else:
        design, codes = _next_codes(reduced(problem, options), options, Path(previous), measured)
    if save_board is not None:
        assert design.request.programmable is not None
        write_board(Path(save_board), design.request.programmable, force)
    if out is not None:
        write_outputs(Path(out), {CODES_FILE: json.dumps(codes.as_dict(), indent=1) + "\n"}, force)
    return codes


def _next_codes(
    reduction: Reduction, options: Options, previous: Path, measured: FilePath
) -> tuple[Design, Codes]:
    if options.design or not options.ranging:
        fixed = "--design" if options.design else "--no-ranging"
        raise InputError(f"--measured chooses a range from the readout, so leave {fixed} out")
    options = replace(options, board=first_design(reduction, options).request.programmable)
    (*earlier, last), designs = _loaded(previous, reduction, options)
    volts = read_readout(measured, readout_nets(designs[-1]))
    if any(attempt.volts == volts for attempt in earlier):
        raise InputError(
            f"{measured} is the readout of earlier codes. Load {previous} and measure again"
        )
    history = [*earlier, replace(last, volts=volts)]
    runs = [
        read_out(reduction, design, attempt.volts or {}, options.temperature)
        for design, attempt in zip(designs, history, strict=True)
    ]
    shown = _result(reduction, *_with_its_ray(runs), len(runs))
    found = after_runs(reduction, options, runs)
    if isinstance(found, Design):
        codes = codes_of(reduction, found, history)
        why = "with a better range"
        if not codes.has_objective:
            why = "to see whether any point is feasible"
        return found, replace(codes, measured=shown, advice=f"Load the codes below, {why}.")
    best = next(at for at, run in enumerate(runs) if run.outcome is found.main.outcome)
    advice = (
        "No better range is needed." if has_room(found.main) else "No other range is left to try."
    )
    return found.main.design, replace(
        codes_of(reduction, found.main.design, history[:best]),
        measured=shown,
        answer=_result(reduction, found.main, found.feasibility, len(runs)),
        advice=advice + f" The answer is that of run {best + 1}." * (len(runs) > 1),
    )


def _loaded(
    previous: Path, reduction: Reduction, options: Options
) -> tuple[tuple[Attempt, ...], list[Design]]:
    """Every attempt so far, and its design. The last awaits its readout."""
    path = previous / CODES_FILE if previous.is_dir() else previous
    what = f"a file of codes, such as the {CODES_FILE} of `tpcert program --out`"
    with documents.opened(path, what, "frames", read_text(path)) as (_, data):
        assert options.board is not None
        if data["hardware_sha256"] != options.board.hardware_sha256:
            raise InputError("its codes are for another board. Give their own with --board")
        if not data.get("history"):
            raise InputError(
                "it does not record its range. Make the codes again, and measure those"
            )
        attempts = documents.decoded(tuple[Attempt, ...], data["history"], "history")
        designs = [attempt.design(reduction, options) for attempt in attempts]
        for number, attempt in enumerate(attempts[:-1], 1):
            if set(attempt.volts or ()) != set(readout_nets(designs[0])):
                raise InputError(f"the readout of run {number} is incomplete")
    return attempts, designs


def _with_its_ray(runs: list[Run]) -> tuple[Run, Run | None]:
    """The last run, or if that only found a feasible point, the run that needed one and it."""
    last, mains = runs[-1], [run for run in runs if not run.outcome.constraints_only]
    if not (mains and last.outcome.constraints_only and last.outcome.finding == "optimal"):
        return last, None
    return next((run for run in mains if run.outcome.finding == "ray"), mains[-1]), last


def _result(reduction: Reduction, main: Run, feasibility: Run | None, attempts: int) -> Result:
    netlist = main.design.netlist
    figures = {"engine": MEASURED, "parts": netlist.parts.name, "load_time": load_time(netlist)}
    return replace(run_result(reduction, main, feasibility, attempts, **figures), trace=None)
