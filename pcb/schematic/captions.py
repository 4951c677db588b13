"""The words on the sheets that come from the problem."""

from tpcert.cells.netlist import FULL_SCALE
from tpcert.cells.roles import CLOCK_BLOCK, MONITOR_BLOCK, REFERENCE_BLOCK
from tpcert.pcb.parts.assembly import OUTPUT_OHMS, Assembly
from tpcert.pcb.parts.kicad_text import engineering, shortened
from tpcert.pcb.schematic.sheets import CONNECTORS, POWER, SERIAL
from tpcert.problems.arrays import row_entries
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design
from tpcert.topologies.interface import Pin, Pins
from tpcert.topologies.readout import flags
from tpcert.topologies.signals import VALID, Sum


def headings(design: Design) -> dict[str, str]:
    """By the name of the block."""
    names = design.pins.channels if design.pins else design.request.labels
    n, labels = design.request.form.n, [shortened(name, 30) for name in names]
    return {
        POWER.name: "Supplies and decoupling",
        SERIAL.name: "Serial chain of the DACs",
        REFERENCE_BLOCK.name: "±10 V reference",
        CLOCK_BLOCK.name: "Clock that ends the path" if design.pins else "Clock that sets Tp",
        "tau": "τ and κ",
        "scale": "Scale θ",
        "objective": "Curvature of the objective",
        "sequencer": "Sequencer: sample, reset, run, capture",
        "parameters": "Products with the inputs",
        MONITOR_BLOCK.name: "Flags and residual",
        CONNECTORS.name: "Connectors and test points",
        **{f"x{j}": f"Variable {name}" for j, name in enumerate(labels[:n], 1)},
        **{f"y{i}": f"Dual of row {name}" for i, name in enumerate(labels[n:], 1)},
        **{f"g{i}": f"Curvature of row {name}" for i, name in enumerate(labels[n:], 1)},
    }


def instructions(design: Design) -> list[str]:
    return [
        _summary(design),
        f"Raise reset for {_time(design.release)} or more, lower it, raise run, and read after Tp.",
        "Verdict is high if there is an optimum. Overload is high while a signal is out of range.",
        *_valid(
            design, "the loop has settled, with τ and κ well apart and no overload since reset"
        ),
        "Global labels join the sheets. The references p10 and m10 and the lines run and reset"
        " reach most of them.",
    ]


def controller_instructions(reduction: Reduction, design: Design, assembly: Assembly) -> list[str]:
    """How to use a board with pins, and what each pin's voltage means."""
    pins, problem = design.pins, reduction.problem
    assert pins is not None
    places = {
        net: f"{header.package.ref} pin {number}"
        for header in assembly.headers
        for net, number in header.pins().items()
    }
    meaning = (
        "had settled, with no overload in its run" if pins.aperture else "is at rest, in range"
    )
    lines = [_summary(design), *_timing(pins), *_flags(pins)]
    lines += [*_valid(design, f"the loop {meaning}"), ""]
    for pin in pins.inputs:
        offset = f"({_name(pin)} {'−' if pin.shift > 0 else '+'} {_number(abs(pin.shift))})"
        formula = f"V({pin.net}) = {offset if pin.shift else _name(pin)} / {_number(pin.scale)}"
        span = _span(pin, pin.value(-FULL_SCALE), pin.value(FULL_SCALE))
        lines.append(f"Input, {places[pin.net]}: {formula}. {span}")
    for pin in pins.outputs:
        index = problem.variables.index(pin.name)
        low = max(pin.value(-FULL_SCALE), float(problem.lower[index]))
        high = min(pin.value(FULL_SCALE), float(problem.upper[index]))
        shift = f"{_number(pin.shift)} + " if pin.shift else ""
        formula = f"{_name(pin)} = {shift}{_number(pin.scale)} · V({pin.net})"
        lines.append(f"Output, {places[pin.net]}: {formula}. {_span(pin, low, high)}")
    return [
        *lines,
        f"Each output is behind {OUTPUT_OHMS:g} Ω, which is not simulated: a load R reads"
        f" R / (R + {OUTPUT_OHMS:g} Ω) of it.",
        "",
        "Global labels join the sheets. The arrows show the main signals, and p10 and m10 reach"
        " most sheets.",
    ]


def _summary(design: Design) -> str:
    request = design.request
    return f"Topology {design.topology}, {request.parts.name} parts, Tp = {_time(request.tp)}."


def _timing(pins: Pins) -> list[str]:
    if pins.aperture:
        return [
            f"A rising 5 V edge on start samples the inputs for about {_time(pins.aperture)}. Keep"
            f" start high, and then low, for {_time(4 * pins.aperture)} or more.",
            "The outputs and flags take the answer shortly before Tp after the edge, and hold it"
            " until the next answer.",
            "Leave Tp or more between edges: each one abandons an unfinished answer. Power-up"
            " counts as an edge.",
        ]
    change = "a step of the inputs" if pins.inputs else "power-up"
    return [
        f"There is no clock{': the outputs track the inputs' * bool(pins.inputs)}. Read the outputs"
        f" and flags from Tp after {change}.",
        "This circuit does not enforce Tp: tpcert certify checks that it settles in time.",
    ]


def _flags(pins: Pins) -> list[str]:
    cause = "an input or a variable" if pins.inputs else "a variable"
    if pins.aperture:
        return [
            "Verdict high: the outputs are an optimum. Low: infeasible or out of range, and the"
            " outputs keep their last values.",
            f"Overload high: {cause} was out of range.",
        ]
    return [
        "Verdict high: once settled, the outputs are an optimum. Low: infeasible or out of range,"
        " and they are not.",
        f"Overload high: {cause} is out of range.",
    ]


def _valid(design: Design, meaning: str) -> list[str]:
    return [f"Trust the verdict only while valid is high: {meaning}."] * (VALID in flags(design))


def _span(pin: Pin, low: float, high: float) -> str:
    volts = " to ".join(f"{_number(round(pin.volts(value), 3))} V" for value in (low, high))
    return f"Range {_number(low)} to {_number(high)} ({volts})."


def _name(pin: Pin) -> str:
    return shortened(pin.name, 30)


def _number(value: float) -> str:
    return f"{value + 0.0:.9g}".replace("-", "−")


def answer_key(reduction: Reduction, design: Design) -> list[str]:
    """Each of the user's variables as a formula in the readout's voltages."""
    state, sizes = design.probes.state, design.request.ranging.scaling.columns
    if all(term.weight < 0 for term in state[-1].terms):
        state = tuple(-probe for probe in state)
    lines = []
    for index, name in enumerate(reduction.problem.variables):
        pairs = row_entries(reduction.columns, index)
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
    for term in (term for term in total.terms if term.weight):
        size = f"{abs(term.weight):.6g} · " * (abs(term.weight) != 1)
        text += f" {'−' if term.weight < 0 else '+'} {size}V({term.net})"
    return text.removeprefix(" +").strip()


def _time(seconds: float) -> str:
    text = engineering(float(f"{seconds:.3g}")).replace("u", "µ")
    return f"{text} s" if text[-1].isdigit() else f"{text[:-1]} {text[-1]}s"
