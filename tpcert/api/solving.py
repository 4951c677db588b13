"""One problem's circuit: its answer, its deck, or the programmable board that it fits."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from tpcert.api.options import (
    CircuitOptions,
    FilePath,
    models_of,
    options_of,
    plan_of,
    problem_of,
    public,
)
from tpcert.problems.problem import Problem
from tpcert.verification.output_files import check_outputs, write_outputs
from tpcert.verification.planning.controllers import Point, step_to
from tpcert.verification.planning.decks import standalone_deck, write_deck
from tpcert.verification.planning.plan import chosen_design
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import board_for, plan_to_solve, solve_plan


@public
def solve(
    problem: Problem | FilePath,
    *,
    at: Point | None = None,
    previous: Point | None = None,
    seed: int | None = None,
    models: FilePath | None = None,
    out: FilePath | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> Result:
    """Solve a problem, or a problem file, with a simulated circuit.

    Without `seed` the parts have nominal values. With it, one board is drawn, noise included.
    `ranging=False` makes it a first run: one run of a design that was made from the data alone.
    `out` is a folder for the design, the deck, the waveforms, a plot and the result.
    `board` is a programmable board's description, from `write_board`: only its codes are changed.
    With `seed`, such a board is re-ranged from its own readouts, as its host would do it.
    `at` gives a problem's parameters their values, and `previous` those that they had before.
    `models` is a TOML file that maps parts to SPICE models of your own. The design stays the same.
    """
    from tpcert.reports.solve_files import FILES, solve_files
    from tpcert.verification.planning.ideal_engine import solve_with_flow

    if out is not None:
        check_outputs(Path(out), FILES, force)
    problem = problem_of(problem)
    if not (step := step_to(problem, at, previous)):
        problem.require_point()
    users = models_of(models, circuit)
    if circuit.get("engine") == "ideal":
        plan, solution = None, solve_with_flow(problem, options_of(circuit, step=step))
    else:
        plan = plan_of(problem, circuit, step, partial(plan_to_solve, seed=seed))
        solution = solve_plan(plan, seed, models=users)
    if out is not None:
        write_outputs(Path(out), solve_files(solution, plan), force)
    return solution.result


@public
def netlist(
    problem: Problem | FilePath,
    *,
    at: Point | None = None,
    previous: Point | None = None,
    seed: int | None = None,
    models: FilePath | None = None,
    output: FilePath | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> str:
    """The circuit as an ngspice deck that prints its answer, also written to `output` if given.

    Unless `ranging` is False, the circuit is simulated to choose the same range as `solve` does.
    Without `at`, a board's inputs rest at the centre of their ranges.
    With `models`, as in `solve`, the deck holds a copy of their text.
    """
    problem = problem_of(problem)
    options = options_of(circuit, step=step_to(problem, at, previous))
    users = models_of(models, circuit)
    reduction, design = chosen_design(problem, options)
    board = replace(board_for(design, seed, options), models=users)
    text = standalone_deck(reduction, design, board)
    if output is not None:
        write_deck(Path(output), text, force)
    return text


@public
def write_board(
    problem: Problem | FilePath,
    path: FilePath,
    *,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> None:
    """Describe a programmable board for this problem's size and pattern, for `solve(board=path)`.

    Codes set the data named in `vary`, by default all. The rest are soldered as they are here.
    """
    from tpcert.api.programming import program

    circuit["ranging"] = False
    program(problem, save_board=path, force=force, **circuit)


@public
def to_pyspice(
    problem: Problem | FilePath,
    *,
    at: Point | None = None,
    previous: Point | None = None,
    seed: int | None = None,
    **circuit: Unpack[CircuitOptions],
) -> Any:
    """The circuit as a PySpice `Circuit`, with its supplies and its reset and run sources."""
    from tpcert.verification.simulation import pyspice

    problem = problem_of(problem)
    options = options_of(circuit, step=step_to(problem, at, previous))
    _, design = chosen_design(problem, options)
    board = board_for(design, seed, options)
    return pyspice.to_pyspice(design.netlist, board, design.transient().sources)
