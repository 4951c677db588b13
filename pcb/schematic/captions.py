"""The words on the sheets that come from the problem."""

from scipy import sparse

from tpcert.cells.roles import CLOCK_BLOCK, MONITOR_BLOCK, REFERENCE_BLOCK
from tpcert.pcb.parts.kicad_text import engineering, shortened
from tpcert.pcb.schematic.sheets import CONNECTORS, POWER, SERIAL
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design
from tpcert.topologies.signals import Sum


def headings(design: Design) -> dict[str, str]:
    """By the name of the block."""
    n, labels = design.request.form.n, [shortened(name, 30) for name in design.request.labels]
    return {
        POWER.name: "Supplies and decoupling",
        SERIAL.name: "Serial chain of the DACs",
        REFERENCE_BLOCK.name: "±10 V reference",
        CLOCK_BLOCK.name: "Clock that sets Tp",
        "tau": "τ and κ",
        "scale": "Scale θ",
        "objective": "Curvature of the objective",
        MONITOR_BLOCK.name: "Verdict, overload and residual",
        CONNECTORS.name: "Connectors and test points",
        **{f"x{j}": f"Variable {name}" for j, name in enumerate(labels[:n], 1)},
        **{f"y{i}": f"Dual of row {name}" for i, name in enumerate(labels[n:], 1)},
        **{f"g{i}": f"Curvature of row {name}" for i, name in enumerate(labels[n:], 1)},
    }


def instructions(design: Design) -> list[str]:
    request = design.request
    return [
        f"Topology {design.topology}, {request.parts.name} parts, Tp = {_time(request.tp)}.",
        f"Raise reset for {_time(design.release)} or more, lower it, raise run, and read after Tp.",
        "Verdict is high if there is an optimum. Overload is high while a signal is out of range.",
        "Global labels join the sheets. The references p10 and m10 and the lines run and reset"
        " reach most of them.",
    ]


def answer_key(reduction: Reduction, design: Design) -> list[str]:
    """Each of the user's variables as a formula in the readout's voltages."""
    state, sizes = design.probes.state, design.request.ranging.scaling.columns
    if all(term.weight < 0 for term in state[-1].terms):
        state = tuple(-probe for probe in state)
    columns, lines = sparse.csr_array(reduction.columns), []
    for index, name in enumerate(reduction.problem.variables):
        span = slice(columns.indptr[index], columns.indptr[index + 1])
        pairs = zip(columns.indices[span].tolist(), columns.data[span].tolist(), strict=True)
        total = Sum.total([state[j].times(weight * sizes[j]) for j, weight in pairs])
        shift = float(reduction.shift[index])
        terms = [f"{shift:.9g}"] if shift or not total.terms else []
        terms += [f"({_formula(total)}) / ({_formula(state[-1])})"] if total.terms else []
        lines.append(f"{shortened(name, 30)} = {' + '.join(terms)}")
    return lines


def programmed_key(design: Design) -> list[str]:
    """A programmable board's scales come with each problem's codes."""
    *nets, tau = (probe.net for probe in design.probes.state)
    return [
        "Load the frames that tpcert program gives, before reset. It also gives shift and scale.",
        *(
            f"x{j} = shift + scale · V({net}) / V({tau})"
            for j, net in enumerate(nets[: design.request.form.n], 1)
        ),
    ]


def _formula(total: Sum) -> str:
    text = ""
    for term in total.terms:
        size = f"{abs(term.weight):.6g} · " * (abs(term.weight) != 1)
        text += f" {'−' if term.weight < 0 else '+'} {size}V({term.net})"
    return text.removeprefix(" +").strip()


def _time(seconds: float) -> str:
    text = engineering(float(f"{seconds:.3g}")).replace("u", "µ")
    return f"{text} s" if text[-1].isdigit() else f"{text[:-1]} {text[-1]}s"
