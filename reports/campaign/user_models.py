"""What a certificate says of its nominal run on the user's own models."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from tpcert.cells.user_models import ModelSource
from tpcert.reports.campaign.report import Verdict
from tpcert.reports.text import models_text
from tpcert.verification.campaigns.models_run import ModelsRun, NominalRun


def with_models(verdict: Verdict, run: ModelsRun | None) -> Verdict:
    if run is None:
        return verdict
    named, theirs = f"the user's models ({models_text(run.sources)})", run.theirs
    if run.agrees:
        note = f"One nominal run on {named} agrees. The yield is that of tpcert's own models."
        return replace(verdict, notes=(*verdict.notes, note))
    found = f"Its status is {theirs.status}, against {run.ours.status} on tpcert's models."
    if theirs.status == run.ours.status:
        error = f", with an error of {theirs.error:.2g}" if theirs.error is not None else ""
        found = f"It does not meet Tp ({theirs.miss}){error}."
    found = f"{found} {theirs.reason}".strip()
    if not verdict.passed:
        return replace(verdict, notes=(*verdict.notes, f"One nominal run was on {named}. {found}"))
    headline = "A nominal run on the user's models DISAGREES, so nothing is certified."
    found = f"{found} It used {named}."
    notes = found, f"On tpcert's models alone: {verdict.headline}", *verdict.notes
    return Verdict(False, headline, notes)


def models_json(run: ModelsRun | None) -> dict[str, Any]:
    return {"models": {"agrees": run.agrees, "engine": "ngspice", **asdict(run)}} if run else {}


def stored_models_run(saved: Mapping[str, Any]) -> ModelsRun | None:
    if not (data := saved.get("models")):
        return None
    sources = {part: ModelSource(**source) for part, source in data["sources"].items()}
    runs = NominalRun(**data["ours"]), NominalRun(**data["theirs"])
    return ModelsRun(sources, data["mapping_sha256"], data["at"], *runs, data["x_gap"])
