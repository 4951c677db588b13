"""The paper's experiments, from the ODE and from a circuit."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Unpack

from tqdm import tqdm

from tpcert.api.options import CircuitOptions, FilePath, options_for_many, public
from tpcert.api.stored import announced, sources_of
from tpcert.errors import InputError
from tpcert.problems.families import FAMILIES
from tpcert.reports.campaign.stored import reading, saved_figures
from tpcert.reports.figures import png
from tpcert.reports.paper_figures import convergence_figure, verdict_figure
from tpcert.verification.campaigns.paper import (
    STARTS,
    Contradicted,
    convergence_curves,
    verdict_curves,
)
from tpcert.verification.campaigns.request import holds
from tpcert.verification.campaigns.running.runner import Execution, complete, execution_of
from tpcert.verification.campaigns.store import open_store
from tpcert.verification.options import Options
from tpcert.verification.output_files import check_outputs, write_outputs

FILES = ["paper.json", *(f"figure{number}.png" for number in (3, 4, 5, 6))]


@dataclass(frozen=True)
class Detection:
    """Of `runs` infeasible problems, how many each test found to be so."""

    runs: int
    ode: int
    raw_verdict: int  # the circuit's τ < κ
    status: int  # with a checked certificate


@dataclass(frozen=True)
class Settling:
    """One curve's settling times, in seconds."""

    family: str
    case: str
    tp: float
    ode: float | None
    circuit: float | None


@dataclass(frozen=True, kw_only=True)
class PaperResult:
    seed: int
    tp: float
    engine: str
    topology: str
    parts: str
    infeasibility: Mapping[str, Detection]  # by family
    settling: list[Settling]

    @property
    def passed(self) -> bool:
        return all(min(vars(row).values()) == row.runs for row in self.infeasibility.values())

    def as_dict(self) -> dict[str, Any]:
        """What `tpcert paper --json` prints."""
        return {"schema": 1, **asdict(self)}


@public
def paper(
    *,
    out: FilePath,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> PaperResult:
    """Repeat the paper's Figures 3 to 6 and its infeasibility experiment. Tp is 1 s by default."""
    options, folder, runs = (
        options_for_many({"tp": "1s", **circuit}),
        Path(out),
        3 if quick else 100,
    )
    if options.engine == "ideal":
        raise InputError("paper always runs the ODE; --engine chooses the circuit beside it")
    if options.topology == "projected":
        raise InputError("paper solves LPs and NLPs too, and --topology projected takes only QPs")
    if options.vary:
        raise InputError("paper changes Tp and the start level, which a programmable board solders")
    check_outputs(folder, FILES, force)
    execution = execution_of(jobs, scheduler)
    experiments = [Contradicted(family, options, seed) for family in FAMILIES]
    if not force and (found := _stored(folder, experiments, runs, sources_of(circuit))):
        return announced(folder, found)
    detections: dict[str, Detection] = {
        e.family: _detection(e, folder, runs, execution) for e in experiments
    }
    files, settling = _figures(options, seed, step=5 if quick else 1)
    result = PaperResult(
        seed=seed,
        tp=options.tp,
        engine=options.engine,
        topology=options.topology,
        parts=options.parts.name,
        infeasibility=detections,
        settling=settling,
    )
    write_outputs(folder, {**files, "paper.json": json.dumps(result.as_dict(), indent=2)}, force)
    return result


def _stored(
    out: Path, experiments: list[Contradicted], runs: int, sources: Mapping[str, str]
) -> PaperResult | None:
    if not all((out / name).exists() for name in FILES):
        return None
    saved = saved_figures(out / "paper.json") or {}
    with reading(out / "paper.json"):
        saved["infeasibility"] = {k: Detection(**row) for k, row in saved["infeasibility"].items()}
        saved["settling"] = [Settling(**row) for row in saved["settling"]]
        found = PaperResult(**{key: value for key, value in saved.items() if key != "schema"})
        same = all(holds(out / e.family, e.asked(), sources, "") for e in experiments)
        return found if same and found.infeasibility["lp"].runs == runs else None


def _figures(options: Options, seed: int, step: int) -> tuple[dict[str, bytes], list[Settling]]:
    circuit = f"Simulated {options.topology} in {options.engine}, {options.parts.name} parts"
    files = {"figure3.png": png(verdict_figure(verdict_curves(seed, options), circuit))}
    settling = []
    with tqdm(desc="figures", total=6 * len(STARTS[::step]), unit="run", mininterval=1) as bar:
        for number, family in enumerate(FAMILIES, 4):
            panels = convergence_curves(family, seed, options, step, bar.update)
            files[f"figure{number}.png"] = png(convergence_figure(number, family, *panels, circuit))
            settling += [
                Settling(family, a.label, a.tp, a.settle_time, b.settle_time)
                for panel in panels
                for a, b in zip(panel.ode, panel.circuit, strict=True)
            ]
    return files, settling


def _detection(experiment: Contradicted, out: Path, runs: int, execution: Execution) -> Detection:
    with open_store(out / experiment.family, experiment.identity()) as store:
        complete(experiment, store, range(runs), execution, f"infeasible {experiment.family}")
        records = list(store.records(runs))
    return Detection(
        runs=runs,
        ode=sum(map(experiment.ode_detects, range(runs))),
        raw_verdict=sum(record.raw_verdict == "no optimum" for record in records),
        status=sum(record.status == "infeasible" for record in records),
    )
