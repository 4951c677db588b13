"""Counts a linear circuit's poorly damped modes without finding them, by the argument principle.

The modes are the zeros of det(G + s C), so its phase turns once for each on a path around them.
The determinant of hundreds of modes turns too fast to follow. Each pivot of its elimination turns
slowly, so the pivots are followed one by one.
"""

import math

import numpy as np

from tpcert.verification.simulation.linear_system import Entries

# In log s. Even a double mode 0.04 from the path turns a pivot visibly in a step this long.
_STEP = 0.2
_LARGEST_TURN = math.pi / 4  # of any pivot in one step
_MOST_HALVINGS = 12


def count_modes(entries: Entries, damping: float, slowest: float, fastest: float) -> int | None:
    """Those with less than this damping ratio, and |s| between the two rates. A pair counts as two.

    None if a mode lies too near the edge of that region to tell.
    """
    from tpcert.verification.fast.elimination import ordering, pivots

    if slowest >= fastest:
        return 0
    order = ordering(entries.size, entries.rows, entries.columns)
    places = order.at(entries.rows, entries.columns)
    conductance, capacitance = (
        np.bincount(places, terms, len(order.keys)).astype(float)
        for terms in (entries.siemens, entries.farads)
    )
    # The upper half of the edge, in log s. The lower half is its mirror, and turns as much.
    low, high, angle = math.log(slowest), math.log(fastest), 1j * math.acos(-damping)
    sides = (high, high + angle), (high + angle, low + angle), (low + angle, low)
    legs = [np.linspace(a, b, math.ceil(abs(b - a) / _STEP), endpoint=False) for a, b in sides]
    path = np.concatenate([*legs, [low]])
    found = pivots(order.pattern, conductance, capacitance, np.exp(path))
    starts, ends, at_starts, at_ends, turned = path[:-1], path[1:], found[:-1], found[1:], 0.0
    for _ in range(_MOST_HALVINGS):
        if not np.isfinite(found).all():
            return None
        turns = np.angle(at_ends * at_starts.conj())
        long = np.abs(turns).max(axis=1) > _LARGEST_TURN
        turned += turns.sum(axis=1)[~long].sum()
        if not long.any():
            return round(float(turned) / math.pi)
        middles = (starts[long] + ends[long]) / 2
        found = pivots(order.pattern, conductance, capacitance, np.exp(middles))
        starts, ends = np.append(starts[long], middles), np.append(middles, ends[long])
        at_starts, at_ends = np.vstack([at_starts[long], found]), np.vstack([found, at_ends[long]])
    return None
