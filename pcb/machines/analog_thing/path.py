"""The `path` equations as elements. Every summer and integrator inverts, and ω is a ×1 input."""

from tpcert.cells.netlist import GROUND, MINUS_TEN
from tpcert.pcb.machines.analog_thing.draft import Draft
from tpcert.pcb.machines.analog_thing.panel import SLOW_RATE, Element
from tpcert.pcb.machines.loop import CLOCK_START, Loop, largest_weight
from tpcert.topologies.signals import ONE, Sum

_CURVED_SCALE_SPEED = 0.25  # at full speed, a divider's lag undamps the swing between θ and τ


def draft_path(loop: Loop) -> Draft:
    draft, integrators = Draft(), []
    _clock(draft, loop)
    theta = draft.take(Element.INT, "θ", "theta")
    for index, (stem, label) in enumerate(zip(loop.stems, loop.labels, strict=True)):
        draft.block = index + 1
        integrators.append(draft.take(Element.INT, f"v[{label}]", f"v{stem}"))
    drives = []
    for index in range(len(loop.stems)):
        draft.block = index + 1
        drives.append(_entry(draft, loop, index))
    rows = loop.linear_rows()
    for column, gradient in loop.gradients():
        draft.block += 1
        rows[-1] += _curvature(draft, loop, column, gradient)

    draft.block = 0
    start = draft.scaled(MINUS_TEN, loop.level, "a, where v and θ start")
    draft.cable(start, theta, "IC")
    for index, integrator in enumerate(integrators):
        draft.block = index + 1
        draft.feed(integrator, loop.v[index] + drives[index] + rows[index])
        if loop.paired[index]:
            draft.cable(start, integrator, "IC")
    draft.block = 0
    draft.feed(theta, loop.scale_row().times(_CURVED_SCALE_SPEED if loop.gradients() else 1.0))
    draft.state, draft.verdict = [v.net for v in loop.v], "nu_tau"
    return draft


def _clock(draft: Draft, loop: Loop) -> None:
    clock = draft.take(Element.INT, "R, the clock", "r")
    draft.cable("r", clock, "SLOW")
    draft.cable(MINUS_TEN, clock, "IC")
    _multiply(draft, "r_squared", "R²", "r", "r")
    slope = ONE.times(1 / CLOCK_START, "k / r₀") + Sum.of("r_squared").times(CLOCK_START, "k r₀")
    draft.feed(clock, slope.times(loop.clock_rate / SLOW_RATE))


def _entry(draft: Draft, loop: Loop, index: int) -> Sum:
    """u, and from it x and s. Returns −(x + s)."""
    stem, label = loop.stems[index], f"[{loop.labels[index]}]"
    minus_u = Sum.of(f"nu{stem}")
    follower = draft.take(Element.INT, f"−u{label}", f"nu{stem}")
    if not loop.paired[index]:
        draft.feed(follower, loop.v[index] + minus_u)
        return minus_u

    # A comparator rectifies with no summer and no diodes, and there is one for each multiplier.
    rectifier = draft.take(Element.CMP, f"−max(u{label}, 0)", f"nh{stem}")
    for source, jack in ((f"nu{stem}", "A"), (GROUND, "B"), (f"nu{stem}", "<0"), (GROUND, ">0")):
        draft.cable(source, rectifier, jack)
    x = Sum.of(f"x{stem}")
    excess = draft.fast_integrator(f"nd{stem}", f"−δ{label}", -1)
    parts = Sum.of(f"nh{stem}") + Sum.of(f"nd{stem}")
    draft.feed(draft.take(Element.SUM, f"x{label}", f"x{stem}"), parts)
    draft.feed(draft.take(Element.SUM, f"−s{label}", f"ns{stem}"), x + minus_u)
    _multiply(draft, f"nxs{stem}", f"−x s{label}", f"x{stem}", f"ns{stem}")
    draft.feed(excess, Sum.of(f"nxs{stem}") + Sum.of("r").times(loop.level**2, "a², giving μ"))
    draft.feed(follower, loop.v[index] - x)
    return Sum.of(f"ns{stem}") - x


def _curvature(draft: Draft, loop: Loop, column: int, gradient: Sum) -> Sum:
    """−ξ (Q v) for one variable, with ξ = v / τ from a multiplier in a feedback loop."""
    stem, label = loop.stems[column], f"[{loop.labels[column]}]"
    divider, size = draft.fast_integrator(f"xi{stem}", f"ξ{label}"), largest_weight(gradient)
    _multiply(draft, f"txi{stem}", f"τ ξ{label}", "x_tau", f"xi{stem}")
    numerator = loop.v[column].times(1 / loop.quotient, f"range of ξ{label}")
    draft.feed(divider, (Sum.of(f"txi{stem}") - numerator).times(10))
    if len(gradient.terms) == 1:
        factor = draft.negation(f"v{stem}")
    else:
        factor = f"nq{stem}"
        draft.feed(draft.take(Element.SUM, f"−(Q v){label}", factor), gradient.times(1 / size))
    _multiply(draft, f"nxq{stem}", f"−ξ (Q v){label}", f"xi{stem}", factor)
    return Sum.of(f"nxq{stem}").times(size * loop.quotient, f"ξ (Q v){label} in row τ")


def _multiply(draft: Draft, out: str, purpose: str, x: str, y: str) -> None:
    multiplier = draft.take(Element.MUL, purpose, out)
    draft.cable(x, multiplier, "X")
    draft.cable(y, multiplier, "Y")
