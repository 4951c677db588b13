"""Runs a module list clock by clock. Every module takes a whole clock to answer."""

import math

import numpy as np

from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.limits import check_listing, clock_gains
from tpcert.pcb.machines.fpaa.listing import Listing
from tpcert.problems.arrays import Matrix
from tpcert.verification.simulation.waveforms import Waveforms

# Standard deviations, both assumed.
_RATIO_ERROR = 1e-3
_OFFSET_VOLTS = 0.25e-3
_CLOCKS_PER_SAMPLE = 25


def run_listing(listing: Listing, stop: float, seed: int | None = None) -> Waveforms:
    """Each module and I/O cell, from zero. A seed draws the ratios, offsets and losses."""
    check_listing(listing)
    system = _System(listing, seed)
    size, periods = len(listing.modules), system.periods
    # What a clock's outputs are linear in: the last outputs, their rectified values, products, 1.
    terms = np.zeros(system.step.shape[1])
    terms[-1] = 1.0
    outputs, rectified, products, _ = np.split(terms, system.splits)
    hold = np.eye(size, len(terms))
    distinct, steps = sorted(set(periods.tolist())), dict[tuple[bool, ...], Matrix]()

    def step_at(clock: int) -> Matrix:
        ticking = tuple(clock % period == 0 for period in distinct)
        if ticking not in steps:
            steps[ticking] = np.where((clock % periods == 0)[:, None], system.step, hold)
        return steps[ticking]

    count = math.ceil(stop * chip.CLOCK_HERTZ / _CLOCKS_PER_SAMPLE)
    schedule = [step_at(c) for c in range(min(math.lcm(*distinct), count * _CLOCKS_PER_SAMPLE))]
    kept, limit = np.zeros((count + 1, size)), chip.LIMIT_VOLTS
    for clock in range(count * _CLOCKS_PER_SAMPLE):
        np.maximum(outputs[system.rectified] * system.signs, 0.0, out=rectified)
        np.multiply(outputs[system.x], np.rint(outputs[system.y] / chip.Y_STEP), out=products)
        unclipped = schedule[clock % len(schedule)].dot(terms)
        np.minimum(np.maximum(unclipped, -limit), limit, out=outputs)
        if (clock + 1) % _CLOCKS_PER_SAMPLE == 0:
            kept[(clock + 1) // _CLOCKS_PER_SAMPLE] = outputs
    time = np.arange(count + 1) * _CLOCKS_PER_SAMPLE / chip.CLOCK_HERTZ
    volts = {name: kept[:, row] for name, row in system.rows.items()}
    return Waveforms(time, volts, (np.zeros_like(time),) * 2)  # the supply currents are unknown


class _System:
    def __init__(self, listing: Listing, seed: int | None) -> None:
        modules = listing.modules
        self.rows = rows = {module.name: row for row, module in enumerate(modules)}
        for cell in sorted(listing.cells, key=lambda cell: cell.source not in rows):
            rows[cell.name] = rows[cell.source]
        rectifiers = [module for module in modules if module.kind == chip.RECTIFIER]
        multipliers = [module for module in modules if module.kind == chip.MULTIPLIER]
        self.rectified = np.array([rows[m.feeds[0].source] for m in rectifiers], dtype=int)
        self.signs = np.sign([m.feeds[0].gain for m in rectifiers])
        self.x = np.array([rows[m.feeds[0].source] for m in multipliers], dtype=int)
        self.y = np.array([rows[m.feeds[1].source] for m in multipliers], dtype=int)
        self.periods = np.array([round(chip.CLOCK_HERTZ / m.clock_hertz) for m in modules])
        self.splits = np.cumsum([len(modules), len(rectifiers), len(multipliers)])
        self.step = np.zeros((len(modules), self.splits[-1] + 1))

        random, spread = np.random.default_rng(seed), float(seed is not None)
        least, most = chip.HALF_CYCLE_LOSS
        kept = {
            rows[m.name]: 1 - (random.uniform(least, most) if spread else (least + most) / 2)
            for m in multipliers
        }
        for row, module in enumerate(modules):
            if module.kind == chip.VOLTAGE:
                self.step[row, -1] = chip.REFERENCE_VOLTS
                continue
            share, wanted = 1.0, clock_gains(module)
            if module.kind in chip.FILTERS:
                share = chip.smoothing(module.corner_hertz, module.clock_hertz)
            gains = chip.realised(wanted[:1] if module in multipliers else wanted, share)
            gains = gains * (1 + spread * _RATIO_ERROR * random.standard_normal(len(gains)))
            columns = [rows[feed.source] for feed in module.feeds]
            if module.kind != chip.HOLD:
                gains *= [kept.get(column, 1.0) for column in columns[: len(gains)]]
            integrates = module.kind in chip.INTEGRATORS
            noise_gain = np.abs(gains).sum() + (not integrates)
            if module in rectifiers:
                columns, gains = [self.splits[0] + rectifiers.index(module)], np.abs(gains)
            elif module in multipliers:
                columns, gains = [self.splits[1] + multipliers.index(module)], gains * chip.Y_STEP
            np.add.at(self.step[row], columns, share * gains)
            self.step[row, row] += 1.0 if integrates else 1 - share
            offset = spread * _OFFSET_VOLTS * random.standard_normal()
            self.step[row, -1] = share * noise_gain * offset
