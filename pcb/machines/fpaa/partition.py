"""Splits modules over chips. The I/O cells run out first, so this is a search, by annealing."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.listing import Module

_MOVES_PER_GROUP = 1500
_HOT, _COLD = 0.45, 0.12
_IO_PRICE = 0.12  # every cell counts a little, which leads the search to tidy splits


@dataclass(frozen=True)
class _Group:
    """Modules that stay together. Only the last one's output can leave it."""

    kinds: tuple[str, ...]
    sources: int  # a bit for each group that it reads
    measured: bool


def fewest_chips(modules: Sequence[Module]) -> int:
    """A bound that ignores the wiring."""
    load = chip.load_of([module.kind for module in modules])
    return max(math.ceil(used / most) for used, most in zip(load, chip.CAPACITY, strict=True))


def partition(modules: Sequence[Module], measured: Sequence[str]) -> dict[str, int]:
    """Each module's chip, from 1. The same modules always give the same split."""
    held = {module.feeds[0].source for module in modules if module.kind == chip.HOLD}
    read = {feed.source for module in modules for feed in module.feeds}
    tied = {
        m.name: m for m in modules if m.name in held or (m.kind == chip.VOLTAGE and m.name in read)
    }

    def with_tied(module: Module) -> list[Module]:
        sources = (tied[feed.source] for feed in module.feeds if feed.source in tied)
        return [*(member for source in sources for member in with_tied(source)), module]

    members = [with_tied(module) for module in modules if module.name not in tied]
    place = {module.name: index for index, group in enumerate(members) for module in group}
    groups = tuple(
        _Group(
            tuple(module.kind for module in group),
            sum({1 << place[feed.source] for module in group for feed in module.feeds}),
            group[-1].name in measured,
        )
        for group in members
    )
    chips = _split(groups, fewest_chips(modules))
    numbers = {old: new for new, old in enumerate(dict.fromkeys(chips), 1)}
    return {name: numbers[chips[index]] for name, index in place.items()}


@lru_cache(maxsize=16)  # a new range seldom changes the wiring
def _split(groups: tuple[_Group, ...], least: int) -> list[int]:
    search = _Search(groups)
    count = math.ceil(1.3 * least)
    while (best := search.run(count)) is None:
        count += 1
        if count >= len(groups):
            return list(range(len(groups)))
    while len(set(best)) > least and (better := search.run(len(set(best)) - 1)):
        best = better
    return best


class _Search:
    def __init__(self, groups: tuple[_Group, ...]) -> None:
        self.groups = groups
        self.loads = [chip.load_of(group.kinds) for group in groups]
        self.readers = [
            sum(1 << at for at, other in enumerate(groups) if other.sources >> index & 1)
            for index in range(len(groups))
        ]
        self.excess = cache(self._excess)
        self.run = cache(self._run)

    def _excess(self, members: int) -> tuple[int, float]:
        """How far a chip with these groups is over its limits, and that with the cells' price."""
        modules = opamps = comparators = cells = sources = 0
        left = members
        while left:
            index = left.bit_length() - 1
            left ^= 1 << index
            load, group = self.loads[index], self.groups[index]
            modules += load.modules
            opamps += load.opamps
            comparators += load.comparators
            cells += group.measured or bool(self.readers[index] & ~members)
            sources |= group.sources
        cells += (sources & ~members).bit_count()
        used = (modules, opamps, comparators, cells)
        over = sum(a - b for a, b in zip(used, chip.CAPACITY, strict=True) if a > b)
        return over, over + _IO_PRICE * cells

    def _run(self, count: int) -> list[int] | None:
        # Only `random()` is promised to give the same stream in every Python version.
        draw, size = random.Random(count).random, len(self.groups)
        chips = [index * count // size for index in range(size)]
        members = [sum(1 << i for i in range(size) if chips[i] == c) for c in range(count)]
        over, moves = sum(self.excess(mask)[0] for mask in members), _MOVES_PER_GROUP * size
        for move in range(moves):
            if not over:
                break
            first, second = int(draw() * size), int(draw() * size)
            swap = draw() < 0.5
            here, there = chips[first], chips[second] if swap else int(draw() * count)
            if here == there:
                continue
            flipped = 1 << first | (1 << second if swap else 0)
            old = self.excess(members[here]), self.excess(members[there])
            new = self.excess(members[here] ^ flipped), self.excess(members[there] ^ flipped)
            rise = new[0][1] + new[1][1] - old[0][1] - old[1][1]
            if rise <= 0 or draw() < math.exp(-rise / (_HOT + (_COLD - _HOT) * move / moves)):
                over += new[0][0] + new[1][0] - old[0][0] - old[1][0]
                members[here] ^= flipped
                members[there] ^= flipped
                chips[first] = there
                if swap:
                    chips[second] = here
        return None if over else chips
