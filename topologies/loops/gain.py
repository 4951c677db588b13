"""The paper's gain, 1/‖z‖ + ‖z‖, driven by the measured residual."""

from collections.abc import Sequence

from tpcert.cells.amplifiers import summer
from tpcert.cells.builder import Input
from tpcert.cells.norm import two_norm
from tpcert.cells.products import Difference, divider, multiplier
from tpcert.cells.reference import constant
from tpcert.cells.roles import Block
from tpcert.topologies.design import CLOCK_START
from tpcert.topologies.signals import RESIDUAL, Signals, Sum

_START = 0.5  # of full scale: ‖z‖ at release
# The gain stops rising once ‖z‖ is this small, and z then decays exponentially, e-fold in 0.025 Tp.
CAP = 0.04


def gained(signals: Signals, residual: Sequence[tuple[str, Sum]], start: float) -> list[Sum]:
    """(1/r + r) · z for each (net name, entry of z), where r = r₀ ‖z‖ / `start`."""
    b, scale = signals.builder, _START / start
    b.block = Block("residual")
    entries = [
        Difference(minus=summer(b, b.opposite(name), signals.inputs(z.times(scale)), f"−{name}"))
        for name, z in residual
    ]
    b.block = Block("gain")
    norm = two_norm(b, RESIDUAL, entries, equation="‖z‖")
    per_volt = CLOCK_START / _START
    cap = [constant(-CAP / per_volt)]
    inverse = divider(b, "inverse", cap, Difference(norm), floor=True, equation="1/‖z‖, capped")
    inputs = [Input(inverse), Input(norm, CAP * per_volt)]
    gain = Difference(minus=summer(b, b.opposite("gain"), inputs, "−(1/‖z‖ + ‖z‖)"))
    return [
        Sum.of(multiplier(b, f"g{name}", gain, entry, equation=f"gain · {name}"), 1 / (CAP * scale))
        for (name, _), entry in zip(residual, entries, strict=True)
    ]
