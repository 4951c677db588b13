"""The page that a person follows to set a machine up and read its answer."""

from tpcert.pcb.machines.readings import Formula, Readings
from tpcert.pcb.markup import render
from tpcert.verification.planning.plan import Run


def page(machine: str, readings: Readings, run: Run, full_scale: float, **values: object) -> str:
    """`values` are for the steps in the machine's own template."""
    reading, tau = run.outcome.reading, readings.state[-1].place
    labels = [meter.label for meter in readings.state] + ["κ − τ"] * bool(readings.verdict)
    levels = [*reading.state.tolist(), -reading.margin] if reading else []
    if reading and not readings.verdict:
        levels[-2:] = [reading.tau / run.design.request.ranging.final_tau]
    simulated = [f"{full_scale * level:+.3f} V" for level in levels] or ["none"] * len(labels)

    def written(formula: Formula, divisor: str) -> tuple[str, str]:
        terms = [f"{formula.shift:.6g}"] if formula.shift or not formula.place else []
        if formula.place:
            terms.append(f"{formula.scale:.6g} × V({formula.place}){divisor}")
        return formula.name, " + ".join(terms)

    return render(
        f"pcb/machines/{machine}/instructions.html",
        run=run,
        by_lamp=not readings.verdict,
        meters=zip(labels, readings.places(), simulated, strict=True),
        variables=[written(formula, f" / V({tau})") for formula in readings.variables],
        weights=[written(formula, "") for formula in readings.weights],
        **values,
    )
