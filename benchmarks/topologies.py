"""`path`, `newton` and `direct` on the same problems and the same board seeds.

python benchmarks/topologies.py [--problems 8] [--engine ngspice]
Each family gives that many problems, a quarter infeasible, and each problem one drawn board.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning.plan import make_plan
from tpcert.verification.planning.solving import solve_plan

VARIANTS = {
    "`path`": {"topology": "path"},
    "`path`, no last stage": {"topology": "path", "finish": False},
    "`direct`": {"topology": "direct"},
    "`newton`": {"topology": "newton"},
}
TPS = ("10ms", "3ms", "1ms", "300us", "100us")
TOLERANCE, SHARE = 1e-2, 0.9


def one(settings, case):
    family, index = case
    problem = authors_problem(family, (7, index), infeasible=index % 4 == 3)
    result = solve_plan(make_plan(problem, make_options(time_limit=60, **settings)), index).result
    blank = Record(index=index, seed=index, engine=result.engine)
    return scored(blank, result, judge(problem)), result.part_count


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--problems", type=int, default=8)
    parser.add_argument("--engine", default="ngspice")
    arguments = parser.parse_args()
    cases = [(family, index) for family in FAMILIES for index in range(arguments.problems)]
    print(
        "| Topology | Op-amps | Multipliers | Power | Error: median, 90 % | Wrong raw verdicts"
        " | Wrong status | Meets Tp | Median settling | Smallest Tp met |\n" + "|---" * 10 + "|"
    )
    with ProcessPoolExecutor() as pool:
        for name, variant in VARIANTS.items():
            smallest = "none"
            for tp in TPS:
                settings = {**variant, "tp": tp, "engine": arguments.engine}
                runs = list(pool.map(partial(one, settings), cases))
                if tp == TPS[0]:
                    first = runs
                if met(runs) < SHARE * len(runs):
                    break
                smallest = tp
            print(f"| {name} | {summary(first)} | {smallest} |", flush=True)


def met(runs):
    return sum(record.miss(TOLERANCE) is None for record, _ in runs)


def summary(runs):
    records, counts = zip(*runs, strict=True)
    solvable = [r for r in records if r.truth == "optimal"]
    errors = [np.inf if r.error is None else r.error for r in solvable]
    median, p90 = np.quantile(errors, [0.5, 0.9], method="inverted_cdf")
    wrong_raw = sum((r.raw_verdict == "optimum") != (r.truth == "optimal") for r in records)
    settling = np.median([np.inf if r.settle_time is None else r.settle_time for r in solvable])
    cells = [
        f"{np.median([c.opamps for c in counts]):.0f}",
        f"{np.median([c.multipliers for c in counts]):.0f}",
        f"{np.median([r.power for r in records if r.power]):.1f} W",
        f"{median:.1e}, {p90:.1e}",
        f"{wrong_raw}",
        f"{sum(r.is_wrong for r in records)}",
        f"{met(runs)} of {len(runs)}",
        f"{1e3 * settling:.2f} ms",
    ]
    return " | ".join(cells)


if __name__ == "__main__":
    main()
