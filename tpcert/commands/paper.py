"""tpcert paper"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags
from tpcert.errors import InputError

if TYPE_CHECKING:
    from tpcert.verification.campaigns.paper import Contradicted
    from tpcert.verification.campaigns.running.runner import Execution
    from tpcert.verification.options import Options

_FILES = ["paper.json", *(f"figure{number}.png" for number in (3, 4, 5, 6))]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--quick",
        action="store_true",
        help="3 problems a family instead of 100, and 2 curves a plot",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default 0)")
    shared.add_execution_options(parser)
    flags.add_circuit_options(parser, tp="1s")
    flags.add_force(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.problems.families import FAMILIES
    from tpcert.verification.campaigns.paper import Contradicted
    from tpcert.verification.options import check_seed
    from tpcert.verification.output_files import check_outputs, write_outputs

    options, out, seed = flags.circuit_options(arguments), arguments.out, arguments.seed
    if options.engine == "ideal":
        raise InputError("paper always runs the ODE; --engine chooses the circuit beside it")
    if options.vary:
        raise InputError("paper changes Tp and the start level, which a programmable board solders")
    check_seed(seed)
    check_outputs(out, _FILES, arguments.force)
    execution = shared.execution_of(arguments)

    files, settling = _figures(options, seed, step=5 if arguments.quick else 1)
    runs = 3 if arguments.quick else 100
    detection = {
        family: _detection(Contradicted(family, options, seed), out / family, runs, execution)
        for family in FAMILIES
    }
    summary = {
        "schema": 1,
        "seed": seed,
        "tp": options.tp,
        "engine": options.engine,
        "topology": options.topology,
        "parts": options.parts.name,
        "infeasibility": detection,
        "settling": settling,
    }
    write_outputs(out, {**files, "paper.json": json.dumps(summary, indent=2)}, arguments.force)
    if arguments.json:
        print(json.dumps(summary))
    else:
        print(f"Infeasibility detected, of {runs} problems ({options.engine} is simulated):")
        print(f"family  ODE  {options.engine} τ < κ  with a checked certificate")
        for family, row in detection.items():
            width = len(options.engine) + 6
            print(
                f"{family:<6} {row['ode']:>4}  {row['raw_verdict']:>{width}}  {row['status']:>26}"
            )
        print(f"Wrote {', '.join(_FILES)} to {out}")
    return 0 if all(min(row.values()) == runs for row in detection.values()) else 1


def _figures(
    options: Options, seed: int, step: int
) -> tuple[dict[str, bytes], list[dict[str, Any]]]:
    from tqdm import tqdm

    from tpcert.problems.families import FAMILIES
    from tpcert.reports.figures import png
    from tpcert.reports.paper_figures import convergence_figure, verdict_figure
    from tpcert.verification.campaigns.paper import STARTS, convergence_curves, verdict_curves

    circuit = f"Simulated {options.topology} in {options.engine}, {options.parts.name} parts"
    files = {"figure3.png": png(verdict_figure(verdict_curves(seed, options), circuit))}
    settling = []
    with tqdm(desc="figures", total=6 * len(STARTS[::step]), unit="run", mininterval=1) as bar:
        for number, family in enumerate(FAMILIES, 4):
            panels = convergence_curves(family, seed, options, step, bar.update)
            files[f"figure{number}.png"] = png(convergence_figure(number, family, *panels, circuit))
            settling += [
                {
                    "family": family,
                    "case": a.label,
                    "tp": a.tp,
                    "ode": a.settle_time,
                    "circuit": b.settle_time,
                }
                for panel in panels
                for a, b in zip(panel.ode, panel.circuit, strict=True)
            ]
    return files, settling


def _detection(
    experiment: Contradicted, folder: Path, runs: int, execution: Execution
) -> dict[str, int]:
    from tpcert.verification.campaigns.running.runner import complete
    from tpcert.verification.campaigns.store import open_store

    with open_store(folder, experiment.identity()) as store:
        complete(experiment, store, runs, execution, f"infeasible {experiment.family}")
        records = list(store.records(runs))
    return {
        "runs": runs,
        "ode": sum(map(experiment.ode_detects, range(runs))),
        "raw_verdict": sum(record.raw_verdict == "no optimum" for record in records),
        "status": sum(record.status == "infeasible" for record in records),
    }
