"""The figures in docs/machines.md: the examples on drawn parts, then random small problems.

python benchmarks/machines.py that|fpaa examples|random
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tpcert.pcb.machines.analog_thing.machine import simulate_sheet, solve_on_analog_thing
from tpcert.pcb.machines.analog_thing.sheet import read_sheet
from tpcert.pcb.machines.fpaa.listing import read_listing
from tpcert.pcb.machines.fpaa.machine import simulate_listing, solve_on_fpaa
from tpcert.pcb.machines.solving import Mapped
from tpcert.problems.curved import Curved
from tpcert.problems.families import nonnegative_problem, random_quadratic
from tpcert.problems.problem import Problem
from tpcert.problems.readers import read_problem
from tpcert.problems.standard import reduce
from tpcert.verification.oracle.judge import judge

EXAMPLES = Path(__file__).parents[1] / "examples"
NAMES = ("machines/lp", "machines/qp", "machines/infeasible", "lp", "qp", "infeasible", "unbounded")
TP, DRAWS, PROBLEMS = 0.2, 5, 24


def solve(machine: str, problem: Problem, seed: int | None = None) -> tuple[Mapped, int]:
    if machine == "that":
        mapped = solve_on_analog_thing(problem, TP, 8, seed)
        return mapped, read_sheet(mapped.main.text).units
    mapped = solve_on_fpaa(problem, TP, 16, seed)
    return mapped, read_listing(mapped.main.text).chips


def examples(machine: str) -> None:
    simulate = simulate_sheet if machine == "that" else simulate_listing
    for name in NAMES:
        problem = read_problem(EXAMPLES / f"{name}.toml")
        truth, reduction, (mapped, size) = judge(problem), reduce(problem), solve(machine, problem)
        result, request = mapped.result, mapped.main.run.design.request
        error = truth.error(np.array(list(result.x.values()))) if result.x else np.nan
        findings, errors = Counter[str](), []
        for seed in range(DRAWS):
            outcome = simulate(mapped.main.text, reduction, request, seed).outcome
            findings[outcome.finding] += 1
            if outcome.finding == "optimal" and outcome.reading:
                scaled = outcome.reading.state[: request.form.n] / outcome.reading.tau
                errors.append(truth.error(reduction.point(request.ranging.scaling.primal(scaled))))
        print(
            f"{name}: size {size}, {result.status}, error {error:.2%}, attempts {result.attempts};"
            f" drawn {dict(findings)}, worst error {max(errors, default=np.nan):.2%}",
            flush=True,
        )


def random_problems() -> Iterator[Problem]:
    """Two variables and two rows, with nothing filtered. Every third is a QP."""
    for index in range(PROBLEMS):
        rng = np.random.default_rng(100 + index)
        matrix, rhs, cost = rng.uniform(-1, 1, (2, 2)), rng.uniform(-1, 1, 2), rng.uniform(-1, 1, 2)
        curved = Curved.zero(2) if index % 3 else random_quadratic(rng, rng.uniform(0.3, 3, 2))
        yield nonnegative_problem(f"problem {index}", cost, curved, matrix, rhs)


def random(machine: str) -> None:
    statuses, sizes, errors = Counter[str](), Counter[int](), []
    for seed, problem in enumerate(random_problems()):
        truth, (mapped, size) = judge(problem), solve(machine, problem, seed)
        result = mapped.result
        statuses[f"{truth.status} read as {result.status}"] += 1
        sizes[size] += 1
        if result.x:
            errors.append(truth.error(np.array(list(result.x.values()))))
        if result.status != truth.status:
            print(f"{problem.name} is {truth.status}: {result.reason}", flush=True)
    print(dict(statuses), f"sizes {dict(sizes)}", sep="\n")
    print(f"error: median {np.median(errors):.2%}, worst {max(errors):.2%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    machines, studies = ("that", "fpaa"), {"examples": examples, "random": random}
    parser.add_argument("machine", nargs="?", choices=machines, help="default: both")
    parser.add_argument("study", nargs="?", choices=studies, help="default: both")
    arguments = parser.parse_args()
    for machine in [arguments.machine] if arguments.machine else machines:
        for study in [arguments.study] if arguments.study else studies:
            print(f"{machine}, {study}", flush=True)
            studies[study](machine)
