"""The public LP and QP files in ngspice, on nominal parts and on one drawn board with noise.

python benchmarks/public_problems.py [FILE ...] [--largest 20] [--tp 50ms] [--seed 1]
The files and their index.csv are read from TPCERT_PROBLEMS, or ../shared/problems.
"""

import argparse
import csv
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tpcert.problems.readers import read_problem
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import make_plan
from tpcert.verification.planning.solving import solve_plan

FOLDER = Path(os.environ.get("TPCERT_PROBLEMS", Path(__file__).parents[2] / "shared" / "problems"))


def judged(result, row):
    """A table cell, and whether it is right within 2 %."""
    if result.status != row["status"]:
        return (
            result.status if result.status == "inconclusive" else f"WRONG: {result.status}",
            False,
        )
    if result.status != "optimal":
        return result.status, True
    best = float(row["objective"])
    error = abs(result.objective - best) / (abs(best) or 1.0)
    return f"{100 * error:.2f} %", error <= 0.02


def one(tp, seed, row):
    warnings.simplefilter("ignore")
    plan = make_plan(read_problem(FOLDER / row["file"]), make_options(tp=tp))
    nominal, drawn = solve_plan(plan).result, solve_plan(plan, seed).result
    (first, _), (second, good) = judged(nominal, row), judged(drawn, row)
    settled = f"{nominal.settle_time / nominal.tp:.2f}" if nominal.settle_time is not None else ""
    cells = [row["file"], f"{row['n']}, {row['m']}", nominal.part_count.opamps, plan.attempts]
    return "| " + " | ".join(map(str, [*cells, settled, first, second])) + " |", good


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("files", nargs="*")
    parser.add_argument("--largest", type=int, default=20, help="n + m")
    parser.add_argument("--tp", default="50ms")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not (FOLDER / "index.csv").exists():
        print(f"Skipped: no public problem files in {FOLDER}")
        return
    rows = list(csv.DictReader((FOLDER / "index.csv").read_text().splitlines()))
    if arguments.files:
        rows = [row for row in rows if row["file"] in arguments.files]
    else:
        rows = [
            r for r in rows if r["kind"] != "mip" and int(r["n"]) + int(r["m"]) <= arguments.largest
        ]
    print(
        "| File | n, m | Op-amps | Runs | Settled, in Tp | Nominal | Drawn |\n" + "|---" * 7 + "|"
    )
    passed = 0
    with ProcessPoolExecutor() as pool:
        for line, good in pool.map(partial(one, arguments.tp, arguments.seed), rows):
            print(line, flush=True)
            passed += good
    print(f"\nRight and within 2 % on the drawn board: {passed} of {len(rows)}")


if __name__ == "__main__":
    main()
