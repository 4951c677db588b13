"""Pieces of the HTML pages that a person follows. Every argument is text, never markup."""

from collections.abc import Iterable, Sequence
from html import escape

from tpcert.pcb.machines.readings import Formula, Readings
from tpcert.problems.units import quantity
from tpcert.verification.planning.plan import Run

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 75em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 0.5em 0 1.5em }
th, td { border-bottom: 1px solid #ccc; padding: 0.15em 1.2em 0.15em 0; text-align: left }
svg { width: 100%; height: auto }
"""


def page(title: str, parts: Iterable[str]) -> str:
    """`parts` come from the functions below."""
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    body = "\n".join([heading(title, 1), *parts])
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", line(titles, "th"), *(line(r, "td") for r in rows), "</table>"])


def outcome_note(run: Run) -> str:
    form, outcome = run.design.request.form, run.outcome
    text = (
        f"Simulated, and never run on real hardware. Finding: {outcome.finding}. {outcome.reason}"
    )
    if not form.has_objective:
        text += " This set-up has no objective: it tests whether the constraints can be met."
    return paragraph(text)


def how_to_read(readings: Readings, run: Run, full_scale: float) -> list[str]:
    reading, tau = run.outcome.reading, readings.state[-1].place
    labels = [*(meter.label for meter in readings.state), "κ − τ"]
    levels = [*reading.state.tolist(), -reading.margin] if reading else []
    simulated = [f"{full_scale * level:+.3f} V" for level in levels] or ["none"] * len(labels)

    def written(formula: Formula, divisor: str) -> tuple[str, str]:
        terms = [f"{formula.shift:.6g}"] if formula.shift or not formula.place else []
        if formula.place:
            terms.append(f"{formula.scale:.6g} × V({formula.place}){divisor}")
        return formula.name, " + ".join(terms)

    return [
        paragraph(f"Measure these {quantity(run.design.request.tp, 's')} (Tp) after the start."),
        table(
            ("Quantity", "Where", "Simulated"),
            zip(labels, readings.places(), simulated, strict=True),
        ),
        paragraph("If κ − τ is negative, the circuit claims this optimum:"),
        table(("Variable", "Value"), (written(f, f" / V({tau})") for f in readings.variables)),
        paragraph(
            "If it is positive, the circuit claims that there is none. Either these weights add the"
            " constraints up to a contradiction, or the variables' voltages give a direction in"
            " which the objective improves without limit."
        ),
        table(("Constraint", "Weight"), (written(f, "") for f in readings.weights)),
        paragraph("A reading is only a claim: check it against the problem before relying on it."),
    ]
