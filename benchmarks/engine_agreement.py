"""Speed and agreement of the fast engine and ngspice, on the same simulated boards.

    python benchmarks/engine_agreement.py

The boards of a family are shared among the authors' problems 0, 1, ... with n = 5 and m = 2. Both
engines draw each board, simulate it, keep only the readout's nets and check the readout. Times are
CPU seconds, ngspice's process included. Exits with 1 if a target is missed.
"""

import argparse
import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from _measuring import cpu_seconds, parsed

from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import Truth, judge
from tpcert.verification.planning.batch import BATCH_SIZE, run_boards
from tpcert.verification.planning.plan import Plan, Run, make_plan, run_design
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import board_for, board_result

SPEED_UP, SAME_STATUS, CLOSE_ANSWERS, CLOSE, ERROR_GAP = 150, 0.99, 0.95, 1e-3, 0.2


@dataclass(frozen=True)
class Share:
    """One problem's boards, with or without noise."""

    plan: Plan
    seeds: range
    noise: bool


@dataclass(frozen=True)
class Comparison:
    """One board in both engines."""

    statuses: tuple[str, str]  # fast, ngspice
    errors: tuple[float, float] | None  # None where the problem has no optimum
    difference: float | None  # None where neither engine gave an x
    seconds: tuple[float, float]


def in_ngspice(plan: Plan, seed: int, noise: bool) -> Result:
    def again(run: Run) -> Run:
        board = board_for(run.design, seed, plan.options)
        board = board if noise else replace(board, noise=None)
        return run_design(plan.reduction, run.design, board, plan.options, every_net=False)

    second = plan.feasibility and again(plan.feasibility)
    return board_result(plan, seed, again(plan.main), second, "ngspice")


def point(result: Result) -> np.ndarray | None:
    return None if result.x is None else np.array(list(result.x.values()))


def error(result: Result, truth: Truth) -> float:
    """A board with no answer stays in the statistic, as an infinite error."""
    x = point(result)
    return math.inf if x is None else truth.error(x)


def difference(fast: Result, reference: Result) -> float | None:
    x, wanted = point(fast), point(reference)
    if x is None or wanted is None:
        return None if x is wanted else math.inf
    return float(np.abs(x - wanted).max() / max(1.0, np.abs(wanted).max()))


def compare(share: Share) -> list[Comparison]:
    plan, truth = share.plan, judge(share.plan.reduction.problem)
    results = list(run_boards(plan, share.seeds, share.noise))  # which also warms the engine
    start = cpu_seconds()
    timed = sum(1 for _ in run_boards(plan, range(2 * BATCH_SIZE), share.noise))
    fast_seconds = (cpu_seconds() - start) / timed
    comparisons = []
    for seed, fast in zip(share.seeds, results, strict=True):
        start = cpu_seconds()
        reference = in_ngspice(plan, seed, share.noise)
        seconds = fast_seconds, cpu_seconds() - start
        errors = (error(fast, truth), error(reference, truth)) if truth.x is not None else None
        statuses = fast.status, reference.status
        comparisons.append(Comparison(statuses, errors, difference(fast, reference), seconds))
    return comparisons


def quantile(values: list[float], share: float) -> float:
    return float(np.quantile(values, share, method="inverted_cdf")) if values else math.nan


def report(boards: list[Comparison], noise: bool, full: bool) -> bool:
    fast, slow = np.mean([board.seconds for board in boards], axis=0)
    same = sum(board.statuses[0] == board.statuses[1] for board in boards)
    gaps = [board.difference for board in boards if board.difference is not None]
    close = sum(gap < CLOSE for gap in gaps)
    # Each line has whether its target is met, or None if it has no target.
    lines: list[tuple[str, bool | None]] = [
        (
            f"a board takes {1e3 * fast:.2f} ms against {slow:.3f} s: {slow / fast:.0f} times",
            # Campaigns always have noise, and a few boards leave most lanes of a batch empty.
            bool(slow / fast >= SPEED_UP) if noise and full else None,
        ),
        (
            f"same status {same}/{len(boards)}; ngspice gives"
            f" {dict(Counter(board.statuses[1] for board in boards))}",
            None if noise else same >= SAME_STATUS * len(boards),
        ),
        (
            f"answers within {CLOSE:g}: {close}/{len(gaps)}; median {quantile(gaps, 0.5):.1e},"
            f" largest {quantile(gaps, 1.0):.1e}",
            None if noise else bool(gaps) and close >= CLOSE_ANSWERS * len(gaps),
        ),
    ]
    errors = [board.errors for board in boards if board.errors]
    for name, share in (("median", 0.5), ("90 %", 0.9)) if noise else ():
        ours, theirs = (quantile([pair[engine] for pair in errors], share) for engine in (0, 1))
        met = math.isfinite(theirs) and abs(ours - theirs) <= ERROR_GAP * theirs
        # Each engine draws its own noise, and a few boards have no 90 % point but their worst.
        judged = full or share == 0.5
        lines.append((f"{name} error {ours:.3e} against {theirs:.3e}", met if judged else None))
    marks = {True: "met", False: "MISSED", None: ""}
    for text, verdict in lines:
        print(f"  {marks[verdict]:7}{text}", flush=True)
    return all(verdict is not False for _, verdict in lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--boards", type=int, default=4, help="for each family")
    parser.add_argument("--problems", type=int, default=2, help="that share those boards")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--jobs", type=int, default=1)
    args = parsed(parser, boards=200, problems=5)
    if not 1 <= args.problems <= args.boards or args.jobs < 1:
        parser.error("give at least one job, one problem, and one board for each problem")
    met = True
    with ProcessPoolExecutor(args.jobs) as pool:
        for family in args.families:
            problems = [authors_problem(family, seed) for seed in range(args.problems)]
            plans = list(pool.map(make_plan, problems, [make_options()] * len(problems)))
            for noise in (False, True):
                shares = [
                    Share(plan, range(first, args.boards, args.problems), noise)
                    for first, plan in enumerate(plans)
                ]
                print(f"{family}, {'with' if noise else 'no'} noise (fast against ngspice)")
                boards = [board for some in pool.map(compare, shares) for board in some]
                met &= report(boards, noise, args.full)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
