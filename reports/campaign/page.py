"""A campaign's report as one HTML page, with no script and nothing to fetch."""

import base64
from collections.abc import Iterator
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from tpcert.problems.units import quantity
from tpcert.reports.campaign import plots, tables
from tpcert.reports.campaign.report import Report, percent
from tpcert.reports.figures import png
from tpcert.reports.text import printable
from tpcert.verification.analysis.sensitivity import Sensitivity

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CONTRIBUTORS = 10


def campaign_page(report: Report) -> str:
    style = files("tpcert.reports.campaign").joinpath("page.css").read_text(encoding="utf-8")
    body = "\n".join(_sections(report))
    return f"""\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>tpcert {report.command}: {_text(report.title)}</title>
<style>
{style}</style>
</head>
<body>
<main>
{body}
</main>
</body>
</html>
"""


def _sections(report: Report) -> Iterator[str]:
    summary, identity = report.summary, report.identity
    yield _verdict(report)
    yield _note(
        f"tpcert {report.command}: {report.title}. Topology {identity['topology']},"
        f" {identity['parts']} parts, {identity['temperature']:g} °C. Every figure is simulated,"
        f" by the {', '.join(summary.engines)} engine unless another is named; no board has been"
        " built."
    )
    yield _tiles(report)
    if report.certification:
        yield _heading("The search for Tp")
        yield _table(tables.trials(report.certification))
        yield _note(
            "A trial stops once it cannot pass. The figures on this page are for"
            f" Tp = {quantity(report.tp, 's')}."
        )
    yield f'<div class="plots">{"".join(_plots(report))}</div>'
    yield _heading("Figures") + _table(tables.figures(report))
    if check := report.cross_check:
        yield _heading("The fast engine against ngspice")
        yield _table(tables.agreement(check, check.pairs))
        yield _note(
            "Both ran the same design and part values, with different samples of noise. So few"
            " runs can expose a fault of the fast engine, but cannot confirm its yield."
        )
    yield _heading("Raw verdict and status") + _table(tables.confusion(summary))
    yield _note(
        "The raw verdict is the sign of τ − κ at Tp. The columns are the status: that verdict once"
        " the readout has been checked against the problem's data."
    )
    if report.clear:
        yield _heading("By margin and by kind of problem")
        yield _table(tables.margins(summary)) + _table(tables.cases(summary))
        yield _note(
            "The margin is the share by which every coefficient must move to change the status."
            " Detected counts the infeasible problems that got that status."
        )
    elif report.sensitivity:
        yield from _sensitivity(report.sensitivity)
    yield _heading("The worst runs")
    yield f"<p>This replays the worst:</p><pre>{_text(report.replay)}</pre>"
    yield _table(tables.worst_runs(summary))
    yield _heading("Conditions") + _table(tables.conditions(report))


def _verdict(report: Report) -> str:
    verdict = report.verdict
    word = "pass" if verdict.passed else "fail"
    notes = "".join(f"<p>{_text(note)}</p>" for note in verdict.notes)
    return (
        f'<header class="{word}"><h1><b>{word.upper()}</b> {_text(verdict.headline)}</h1>'
        f"{notes}</header>"
    )


def _tiles(report: Report) -> str:
    summary = report.summary
    low, high = summary.interval
    tiles = [("Yield", percent(summary.share), f"95 % CI {percent(low)[:-2]} to {percent(high)}")]
    if (slowest := summary.settle_time.quantile(1.0)) is not None:
        tiles.append(("Slowest settling", quantity(slowest, "s"), f"Tp {quantity(report.tp, 's')}"))
    if (error := summary.error.quantile(0.5)) is not None:
        tiles.append(("Median error", f"{error:.2g}", f"largest {summary.error.values.max():.2g}"))
    tiles.append(("Wrong statuses", str(summary.total.wrong), f"in {summary.total.runs} runs"))
    if (watts := summary.power.quantile(0.5)) is not None:
        energy = quantity(watts * report.tp, "J")
        tiles.append(("Energy per solve", energy, f"at {quantity(watts, 'W')}"))
    cells = (
        f"<div><span>{name}</span><b>{value}</b><span>{detail}</span></div>"
        for name, value, detail in tiles
    )
    return f'<div class="tiles">{"".join(cells)}</div>'


def _plots(report: Report) -> Iterator[str]:
    summary, engines = report.summary, ", ".join(report.summary.engines)
    if len(summary.settle_time.values):
        yield _figure(plots.settling(report), "Settling time against Tp", engines)
    if len(summary.error.values):
        yield _figure(plots.errors(summary), "Error", engines)
    if traced := summary.traced:
        if report.variables and traced[0].truth == "optimal":
            yield _figure(plots.answer_fan(report), f"x in the first {len(traced)} runs", engines)
        caption = f"The verdict in the first {len(traced)} runs"
        yield _figure(plots.verdict_fan(report), caption, engines)
    if any(band.infeasible for band in summary.by_margin.values()):
        caption = "Detection of infeasibility, with 95 % intervals"
        yield _figure(plots.detection(summary), caption, engines)
    if report.sensitivity:
        plot = plots.grades(report.sensitivity, summary.goal.tol)
        yield _figure(plot, "Error against tolerance grade", "linearised netlist")
        if report.sensitivity.contributors:
            plot = plots.contributors(report.sensitivity)
            yield _figure(plot, "Top contributors", "linearised netlist")


def _sensitivity(found: Sensitivity) -> Iterator[str]:
    if found.contributors:
        kinds = [
            f"{kind} {percent(share)}" for kind, share in found.by_kind.items() if share > 1e-3
        ]
        yield _heading("What makes the error") + _table(tables.contributors(found, _CONTRIBUTORS))
        yield _note(f"From the linearised netlist. Shares of the variance: {', '.join(kinds)}.")
    yield _heading("What tighter parts would buy") + _table(tables.tightening(found))
    yield _note("Predicted by the linearised netlist, which knows nothing of overload or settling.")
    yield _heading("The worst corner") + f"<p>{_text(tables.corner_text(found))}</p>"


def _figure(figure: Figure, caption: str, engine: str) -> str:
    data = base64.b64encode(png(figure, dpi=170)).decode()
    return (
        f"<figure><figcaption>{_text(caption)} <span>{_text(engine)}</span></figcaption>"
        f'<img alt="{_text(caption)}" src="data:image/png;base64,{data}"></figure>'
    )


def _table(table: tables.Table) -> str:
    head = "".join(f"<th>{_text(name)}</th>" for name in table.header)
    rows = ("".join(map(_cell, row)) for row in table.rows)
    lines = "".join(f"<tr>{row}</tr>" for row in (head, *rows) if row)
    return f'<div class="{"scroll" if head else "named"}"><table>{lines}</table></div>'


def _cell(value: object) -> str:
    wraps = ' class="long"' if len(str(value)) > 40 else ""
    return f"<td{wraps}>{_text(value)}</td>"


def _heading(text: str) -> str:
    return f"<h2>{text}</h2>"


def _note(text: str) -> str:
    return f'<p class="note">{_text(text)}</p>'


def _text(value: object) -> str:
    return escape(printable(str(value)))
