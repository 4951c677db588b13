"""The complementarity pair: x ≥ 0 and s ≥ 0 with x − s = u and x s = μ."""

from typing import NamedTuple

from tpcert.cells.amplifiers import rectifier, summer
from tpcert.cells.builder import Builder, Input
from tpcert.cells.integrator import Integration, integrator
from tpcert.cells.products import Difference, multiplier


class Pair(NamedTuple):
    """x = positive + excess, and s = x − u."""

    positive: str  # max(u, 0)
    excess: str | None  # δ ≥ 0; None where there is no μ
    minus_x: str


def complementarity_pair(
    b: Builder, stem: str, minus_u: str, minus_mu: str | None, rate: float, label: str = ""
) -> Pair:
    """Once μ is below zero δ rests on its floor, and the multiplier's errors leave the answer."""
    positive = rectifier(b, f"h{stem}", [Input(minus_u)], f"max(u{label}, 0)")
    parts, excess, minus_x = [Input(positive)], None, b.opposite(f"x{stem}")
    if minus_mu:
        x, s = Difference(minus=minus_x), Difference(minus_u, minus_x)
        gap = multiplier(b, f"gap{stem}", x, s, minus_mu, f"x{label} s{label} − μ")
        how = Integration(rate, floor=True)
        excess = integrator(b, f"d{stem}", [Input(gap)], how, f"dδ{label}/dt = ω (μ − x s), δ ≥ 0")
        parts.append(Input(excess))
    summer(b, minus_x, parts, f"−x{label}")
    return Pair(positive, excess, minus_x)
