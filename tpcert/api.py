"""The functions of the public API. Their options are those of the command line."""

from os import PathLike
from pathlib import Path
from typing import Any

from tpcert.problems.problem import Problem
from tpcert.problems.readers import read_problem
from tpcert.verification.options import check_seed, make_options
from tpcert.verification.output_files import check_outputs, write_outputs
from tpcert.verification.planning.decks import standalone_deck
from tpcert.verification.planning.plan import chosen_design, make_plan
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import board_for, solve_plan

FilePath = str | PathLike[str]


def solve(
    problem: Problem | FilePath,
    *,
    tp: float | str = 0.01,
    engine: str = "ngspice",
    topology: str = "path",
    parts: FilePath = "precision",
    seed: int | None = None,
    temperature: float = 25.0,
    time_limit: float | str = 300.0,
    board: FilePath | None = None,
    out: FilePath | None = None,
    force: bool = False,
) -> Result:
    """Solve a problem, or a problem file, with a simulated circuit.

    Without `seed` the parts have nominal values. With it, one board is drawn, noise included.
    `out` is a folder for the deck, the waveforms, a plot and the result.
    `board` is a programmable board's description, from `write_board`: only its codes are changed.
    """
    from tpcert.reports.solve_files import FILES, solve_files
    from tpcert.verification.planning.ideal_engine import solve_with_flow

    check_seed(seed)
    options = make_options(
        tp=tp,
        topology=topology,
        parts=parts,
        engine=engine,
        temperature=temperature,
        time_limit=time_limit,
        board=board,
    )
    if out is not None:
        check_outputs(Path(out), FILES, force)
    if engine == "ideal":
        solution = solve_with_flow(_problem(problem), options)
    else:
        solution = solve_plan(make_plan(_problem(problem), options), seed)
    if out is not None:
        write_outputs(Path(out), solve_files(solution), force)
    return solution.result


def netlist(
    problem: Problem | FilePath,
    *,
    tp: float | str = 0.01,
    topology: str = "path",
    parts: FilePath = "precision",
    seed: int | None = None,
    temperature: float = 25.0,
    ranging: bool = True,
) -> str:
    """The circuit as an ngspice deck that prints its answer.

    With `ranging`, ngspice is run to choose the same range as `solve` does.
    """
    check_seed(seed)
    options = make_options(tp=tp, topology=topology, parts=parts, temperature=temperature)
    reduction, design = chosen_design(_problem(problem), options, ranging)
    return standalone_deck(reduction, design, board_for(design, seed, options))


def write_board(
    problem: Problem | FilePath,
    path: FilePath,
    *,
    vary: str = "A,b,c,Q,terms",
    tp: float | str = 0.01,
    topology: str = "path",
    parts: FilePath = "precision",
    force: bool = False,
) -> None:
    """Describe a programmable board for this problem's size and pattern, for `solve(board=path)`.

    Codes set the data named in `vary`. The rest are soldered as this problem has them.
    """
    from tpcert.verification import programmable_file

    options = make_options(tp=tp, topology=topology, parts=parts, vary=vary)
    board = chosen_design(_problem(problem), options, ranging=False)[1].request.board
    assert board is not None
    programmable_file.write_board(Path(path), board, force)


def to_pyspice(
    problem: Problem | FilePath,
    *,
    tp: float | str = 0.01,
    topology: str = "path",
    parts: FilePath = "precision",
    seed: int | None = None,
    ranging: bool = True,
) -> Any:
    """The circuit as a PySpice `Circuit`, with its supplies and its reset and run sources."""
    from tpcert.verification.simulation import pyspice

    check_seed(seed)
    options = make_options(tp=tp, topology=topology, parts=parts)
    _, design = chosen_design(_problem(problem), options, ranging)
    board = board_for(design, seed, options)
    return pyspice.to_pyspice(design.netlist, board, design.transient().sources)


def _problem(source: Problem | FilePath) -> Problem:
    return source if isinstance(source, Problem) else read_problem(source)
