"""A co-design as tables of plain text, which the terminal and the page share."""

from collections import defaultdict

from tpcert.cells.netlist import Kind
from tpcert.problems.units import quantity
from tpcert.reports.campaign.report import misses_text, percent
from tpcert.reports.campaign.tables import Table
from tpcert.reports.codesign.findings import dollars, grade_counts, pinned
from tpcert.topologies.readout import monitors
from tpcert.verification.codesign.confirming import Codesign
from tpcert.verification.codesign.grading import trim_count
from tpcert.verification.codesign.savings import Saving


def steps(found: Codesign) -> list[tuple[Saving, str, float | None]]:
    """Each choice, what was chosen, and the dollars that it saved."""
    chosen, before, rows = _chosen(found), found.baseline.cost, []
    for step in found.savings:
        saved = None if step.cost is None else before - step.cost
        before = step.cost or before
        if chosen[step.choice] or saved:
            rows.append((step, chosen[step.choice], saved))
    return rows


def choices(found: Codesign) -> Table:
    usual, pins = found.baseline, pinned(found)
    start = f"path, precision parts, {quantity(usual.blueprint.tp, 's')}"
    rows = [("the usual board", start, "", dollars(usual.cost), _watts(usual.power))]
    for step, chosen, saved in steps(found):
        is_pinned = any(step.choice.endswith(pin) for pin in pins)
        money = ("-" if amount is None else dollars(amount) for amount in (saved, step.cost))
        rows.append((step.choice, chosen + " (pinned)" * is_pinned, *money, _watts(step.power)))  # type: ignore[arg-type]
    return Table(("choice", "chosen", "saved", "cost after", "power after"), rows)


def confirmations(found: Codesign) -> Table:
    rows = []
    for trial, cost in zip(found.certification.trials, found.costs, strict=True):
        total, engines = trial.summary.claimed, ", ".join(trial.summary.engines)
        name, risk = f"confirmation {trial.look}" if trial.look else "search", trial.risk
        met, result = f"{total.meets} of {total.runs}", "pass" if trial.passed else "fail"
        risked, misses = percent(risk) if risk else "-", misses_text(trial.summary)
        rows.append((name, dollars(cost), result, met, engines, risked, misses))
        for end in trial.ends:
            met, result = f"{end.met} of {end.boards}", "pass" if end.passed else "fail"
            rows.append((f"  at {end.temperature:g} °C", "", result, met, end.engine, "-", "-"))
    return Table(("trial", "cost", "result", "met", "engine", "risk", "misses"), rows)


def candidates(found: Codesign) -> Table:
    """Of each circuit that was screened, over its ranges, speeds and grades."""
    groups = defaultdict(list)
    for one in found.screened:
        made = one.blueprint
        groups[made.topology, made.opamp.part, made.multiplier.part].append(one)
    rows = []
    for names, group in groups.items():
        passing = [one.cost for one in group if one.met == one.boards]
        errors = [one.error for one in group if one.error is not None]
        least = dollars(min(passing)) if passing else "none"
        rows.append((*names, len(group), least, f"{min(errors):.2g}" if errors else "-"))
    parts = "topology", "op-amp", "multiplier, if any"
    return Table((*parts, "tried", "cheapest with no miss", "least error"), rows)


def refusals(found: Codesign) -> Table:
    reasons: dict[str, str] = {}
    for blueprint, reason in found.refused:
        reasons.setdefault(reason, blueprint.topology)
    return Table((), [(topology, reason) for reason, topology in reasons.items()])


def _chosen(found: Codesign) -> dict[str, str]:
    """Empty for a choice that is worth a row only if it changes the cost."""
    candidate, planned = found.proposal.candidate, found.proposal.planned
    design, blueprint, usual = candidate.design, candidate.blueprint, found.baseline.blueprint
    multipliers = design.netlist.count()[Kind.MULTIPLIER]
    factor = f"{design.request.speed:.3g} times " * (design.request.speed != 1)
    grades = (f"{count} at {percent(grade)}" for grade, count in grade_counts(found).items())
    return {
        "other parts": "",
        "topology": blueprint.topology,
        "op-amp": blueprint.opamp.part,
        "multiplier": blueprint.multiplier.part if multipliers else "none needed",
        "Tp": quantity(blueprint.tp, "s") * (blueprint.tp != usual.tp),
        "range and speed": ", ".join((*planned.retuned, f"{factor}the usual speed")),
        "monitors": ", ".join(monitors(design)),
        "trims": f"{trim_count(design.netlist)} of {trim_count(planned.design.netlist)} kept",
        "resistors": ", ".join(grades),
    }


def _watts(power: float | None) -> str:
    return "-" if power is None else quantity(power, "W")
