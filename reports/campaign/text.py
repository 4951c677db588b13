"""A campaign's report as the terminal shows it."""

from tpcert.problems.text import masked
from tpcert.reports.campaign import tables
from tpcert.reports.campaign.box import sensitivity_note
from tpcert.reports.campaign.report import Report


def describe_campaign(report: Report) -> str:
    verdict, summary = report.verdict, report.summary
    blocks = [[f"{report.outcome.upper()}: {verdict.headline}", *verdict.notes]]
    if report.trials:
        blocks.append(_aligned(tables.trials(report.trials)))
    if len(report.looks) > 1:
        blocks.append(_aligned(tables.looks(report.looks)))
    if report.models_run:
        blocks.append(_aligned(tables.models(report.models_run)))
    if report.clear:
        blocks.append(_aligned(tables.headline_rates(report)))
    blocks.append(_aligned(tables.figures(report)))
    if (by_temperature := tables.temperatures(report)).rows:
        blocks.append(_aligned(by_temperature))
    if (check := report.cross_check) and check.differing:
        blocks.append(_aligned(tables.agreement(check, check.differing)))
    if report.clear:
        blocks += [_aligned(tables.margins(summary)), _aligned(tables.cases(summary))]
    if report.box:
        blocks.append(_aligned(tables.sides(summary)))
        if search := report.worst_points:
            heading = "The search for the worst point, apart from the sample:"
            blocks += [
                [heading, *_aligned(tables.sides(search.summary))],
                _aligned(tables.findings(search)),
            ]
            blocks.append(
                [line for f in search.findings for line in (f"Replay ({f.name}):", f"  {f.replay}")]
            )
        blocks.append([sensitivity_note(report, report.box)])
    if found := report.sensitivity:
        blocks += [_aligned(tables.contributors(found, 5)), [tables.corner_text(found)]]
    if report.replay:
        blocks.append(["Replay the worst run:", f"  {report.replay}"])
    return "\n\n".join("\n".join(map(masked, block)) for block in blocks if block)


def _aligned(table: tables.Table) -> list[str]:
    rows = [[str(cell) for cell in row] for row in (table.header, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
