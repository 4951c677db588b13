"""A campaign's figures as tables of plain text, which the terminal and the page share."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from tpcert.problems.units import quantity
from tpcert.reports.campaign.agreement import sampled_power
from tpcert.reports.campaign.rates import rates
from tpcert.reports.campaign.report import Report, misses_text, percent
from tpcert.reports.campaign.temperature import bands, temperature_text
from tpcert.reports.text import ranging_text
from tpcert.verification.analysis.sensitivity import TIGHTER, Prediction, Sensitivity
from tpcert.verification.campaigns.box.points import Box
from tpcert.verification.campaigns.box.worst_points import WorstPoints
from tpcert.verification.campaigns.certify import Tried
from tpcert.verification.campaigns.cross_check import CrossCheck, Pair
from tpcert.verification.campaigns.looks import Look
from tpcert.verification.campaigns.models_run import ModelsRun
from tpcert.verification.campaigns.records import Record
from tpcert.verification.campaigns.summary import MARGIN_EDGES, Spread, Summary, Tally


class Table(NamedTuple):
    header: Sequence[str]  # empty for a list of named values
    rows: Sequence[Sequence[object]]


def figures(report: Report) -> Table:
    summary, tp = report.summary, report.tp
    low, high = summary.interval
    runs = f"{summary.claimed.runs} {'clear ' * bool(report.box)}runs"
    runs += " that are not trivial" * bool(summary.trivial.runs)
    interval = f"two-sided 95 % interval {percent(low)} to {percent(high)}"
    rows = [
        ("yield", f"{percent(summary.share)} of {runs}; {interval}"),
        ("misses", misses_text(summary)),
        ("statuses", _statuses(summary.statuses)),
        ("error", _spread(summary.error, "{:.2g}".format)),
    ]
    if len(summary.optimal_error.values) != len(summary.error.values):
        rows.append(("error if optimal", _spread(summary.optimal_error, "{:.2g}".format)))
    if (total := summary.total).with_bars:
        held = f"held the true x in {total.covered} of {total.with_bars} runs"
        rows.append(("error bars", f"{held}; {_spread(summary.bar, '{:.2g}'.format)}"))
    power, source = summary.power, ""
    if report.cross_check and not len(power.values):
        power, source = sampled_power(report.cross_check), ", ngspice"
    rows += [
        ("settling", _spread(summary.settle_time, lambda time: quantity(time, "s"))),
        (f"power{source}", _spread(power, lambda watts: quantity(watts, "W"))),
        (f"energy per solve{source}", _spread(power, lambda watts: quantity(watts * tp, "J"))),
        ("temperature", temperature_text(report)),
        ("design", ranging_text(report.ranged, bool(report.box))),
        ("simulated in", ", ".join(f"{e} ({runs} runs)" for e, runs in summary.engines.items())),
    ]
    if check := report.cross_check:
        gaps = [pair.error_gap for pair in check.pairs if pair.error_gap is not None]
        agreed = f"{len(check.pairs) - len(check.differing)} of {len(check.pairs)} runs agree"
        apart = f"; errors differ by at most {max(gaps):.2g}" if gaps else ""
        rows.append(("again in ngspice", agreed + apart))
    return Table((), rows)


def headline_rates(report: Report) -> Table:
    rows = [
        (r.label, f"{r.count} of {r.of}", percent(r.share), " to ".join(map(percent, r.interval)))
        for r in rates(report).values()
        if r.of
    ]
    return Table(("rate", "runs", "share", "95 % interval"), rows)


def agreement(check: CrossCheck, pairs: Sequence[Pair]) -> Table:
    def row(pair: Pair) -> tuple[object, ...]:
        fast, judge, differs = pair.fast, pair.judge, pair.difference(check.tol) or "-"
        figures = fast.status, judge.status, _number(fast.error), _number(judge.error)
        return fast.index, pair.chosen_as, differs, *figures, judge.reason

    header = ("run", "chosen as", "differs in", "fast", "ngspice", "fast error", "ngspice error")
    return Table((*header, "ngspice's reason"), [row(pair) for pair in pairs])


def confusion(summary: Summary) -> Table:
    statuses, counts = list(summary.statuses), dict[tuple[str, str], dict[str, int]]()
    for entry in summary.confusion:
        row = counts.setdefault((entry.truth, entry.raw_verdict or "not finished"), {})
        row[entry.status] = entry.runs
    rows = [(*key, *(row.get(status, 0) for status in statuses)) for key, row in counts.items()]
    return Table(("truth", "raw verdict", *statuses), rows)


def margins(summary: Summary) -> Table:
    def band(low: float) -> str:
        above = [edge for edge in MARGIN_EDGES if edge > low]
        return f"{100 * low:g} to {100 * above[0]:g} %" if above else f"{100 * low:g} % up"

    return _tallies("margin", {band(low): tally for low, tally in summary.by_margin.items()})


def cases(summary: Summary, name: str = "problems") -> Table:
    return _tallies(name, summary.by_case)


def sides(summary: Summary) -> Table:
    """Of a box: the runs that the claim covers, and those that it leaves out."""
    near, margin = summary.near, percent(summary.margin)
    clear = {status: runs - near.statuses[status] for status, runs in summary.statuses.items()}
    rows = [
        (
            name,
            t.runs,
            t.meets,
            t.wrong,
            t.wrong_raw_verdicts,
            _number(error.quantile(1.0)),
            _statuses(statuses),
        )
        for name, t, error, statuses in (
            (f"clear, from {margin}", summary.claimed, summary.error, clear),
            ("near the edge", near.tally, near.error, near.statuses),
        )
    ]
    header = ("margin", "runs", "met Tp", "wrong status", "wrong pin", "max error", "statuses")
    return Table(header, rows)


def findings(found: WorstPoints) -> Table:
    def figures(run: Record) -> str:
        error = [] if run.error is None else [f"error {run.error:.2g}"]
        settled = [] if run.settle_time is None else [quantity(run.settle_time, "s")]
        return ", ".join([run.status, *error, *settled])

    rows = [
        (
            f.name,
            f.record.case,
            _margin(f.record),
            f.record.truth,
            figures(f.record),
            figures(f.again),
        )
        for f in found.findings
    ]
    return Table(("finding", "found by", "margin", "truth", "fast engine", "ngspice"), rows)


def worst_runs(summary: Summary, box: Box | None = None) -> Table:
    def place(run: Record) -> tuple[str, ...]:
        if not (box and run.step):
            return ()
        return _margin(run), box.assignments(run.step.point), box.assignments(run.step.previous)

    def row(run: Record) -> tuple[object, ...]:
        result = run.miss(summary.goal.tol) or "none", run.truth, run.status, _number(run.error)
        return run.index, run.seed, *result, *place(run), run.reason

    rows = [row(run) for run in summary.worst]
    where = ("margin", "at", "previous") if box else ()
    return Table(("run", "seed", "miss", "truth", "status", "error", *where, "reason"), rows)


def contributors(found: Sensitivity, count: int) -> Table:
    rows = [
        (c.ref, percent(c.share), _number(c.error), f"{c.kind} {c.parameter}", c.role)
        for c in found.contributors[:count]
    ]
    return Table(("part", "share", "error alone", "cause", "serves"), rows)


def tightening(found: Sensitivity) -> Table:
    def row(change: str, prediction: Prediction) -> tuple[str, ...]:
        errors = _number(prediction.median), _number(prediction.p90)
        return change, *errors, percent(prediction.within_tol)

    rows = [
        row("none", found.as_built),
        *(row(f"top {n}, {TIGHTER:g} × tighter", p) for n, p in found.by_tightened.items()),
        *(row(f"all resistors {percent(grade)}", p) for grade, p in found.by_grade.items()),
    ]
    return Table(("change", "median error", "90 %", "within tol"), rows)


def corner_text(found: Sensitivity) -> str:
    corner = found.corner
    simulated = "no x" if corner.simulated_error is None else _number(corner.simulated_error)
    return (
        f"With nominal parts the error is {found.nominal_error:.2g}. With every part at the limit"
        f" that moves {corner.variable} most, it is predicted to be {corner.predicted_error:.2g};"
        f" {corner.engine} gives {simulated}, and the finding is {corner.finding}."
    )


def trials(tried: Sequence[Tried]) -> Table:
    rows: list[tuple[str, ...]] = []
    for trial in tried:
        summary, result = trial.summary, "pass" if trial.passed else "fail"
        met = f"{summary.claimed.meets} of {summary.claimed.runs}"
        error, engines = _number(summary.error.quantile(1.0)), ", ".join(summary.engines)
        tp, misses = quantity(trial.tp, "s"), misses_text(summary)
        rows.append((trial.stage, tp, result, met, error, engines, misses))
        for end in trial.ends:
            figures = "pass" if end.passed else "fail", f"{end.met} of {end.boards}", "-"
            rows.append((f"  at {end.temperature:g} °C", tp, *figures, end.engine, "-"))
    return Table(("stage", "Tp", "result", "met", "max error", "engine", "misses"), rows)


def temperatures(report: Report) -> Table:
    rows = [
        (
            f"{band.low:.4g} to {band.high:.4g} °C",
            f"{band.met} of {band.runs}",
            *(_number(band.error.quantile(share)) for share in (0.5, 1.0)),
        )
        for band in bands(report)
    ]
    return Table(("temperature", "met Tp", "median error", "max error"), rows)


def looks(taken: Sequence[Look]) -> Table:
    def terms(look: Look) -> tuple[object, ...]:
        if (asked := look.question) is None:
            return ("-",) * 4
        return (
            quantity(asked.tp, "s"),
            f"{asked.goal.tol:g}",
            percent(asked.goal.share),
            look.boards,
        )

    rows = [(look.number, *terms(look), percent(look.risk)) for look in taken]
    return Table(("confirmation", "Tp", "tolerance", "yield", "boards", "risk"), rows)


def models(run: ModelsRun) -> Table:
    point = ", ".join(f"{name} = {value:.4g}" for name, value in (run.at or {}).items())
    gap = "-" if run.x_gap is None else f"{run.x_gap:.2g}"
    rows = [
        (
            name,
            one.status,
            "-" if one.error is None else f"{one.error:.2g}",
            "-" if one.settle_time is None else quantity(one.settle_time, "s"),
            f"no: {one.miss}" if one.miss else "yes",
            moved,
        )
        for name, one, moved in (("tpcert's", run.ours, ""), ("the user's", run.theirs, gap))
    ]
    title = "models, in a nominal run" + f" at {point}" * bool(point)
    return Table((title, "status", "error", "settled", "met Tp", "x moved by"), rows)


def conditions(report: Report) -> Table:
    identity = {**report.identity, "temperature": temperature_text(report)}
    tools = ", ".join(f"{name} {version}" for name, version in identity.pop("tools").items())
    rows = [(key.replace("_", " "), value) for key, value in identity.items() if key != "command"]
    return Table((), [*rows, ("tools", tools)])


def _tallies(name: str, groups: Mapping[str, Tally]) -> Table:
    header = (name, "runs", "wrong status", "no status", "wrong raw", "met Tp", "detected")
    pinned = any(t.with_valid_pin for t in groups.values())
    rows = []
    for label, t in groups.items():
        undecided = t.runs - t.right - t.wrong
        detected = f"{t.detected} of {t.infeasible}" if t.infeasible else "-"
        row = (label, t.runs, t.wrong, undecided, t.wrong_raw_verdicts, t.meets, detected)
        rows.append(row + (t.valid, t.wrong_valid_verdicts) * pinned)
    return Table(header + ("valid", "wrong and valid") * pinned, rows)


def _spread(spread: Spread, show: Callable[[float], str]) -> str:
    if not len(spread.values):
        return "no run has one"
    median, p90, most = (show(spread.quantile(share) or 0.0) for share in (0.5, 0.9, 1.0))
    return f"median {median}, 90 % {p90}, max {most} ({len(spread.values)} runs)"


def _statuses(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {status}" for status, count in counts.items() if count) or "-"


def _margin(run: Record) -> str:
    return "-" if run.margin is None else percent(run.margin)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2g}"
