"""Exact (Clopper-Pearson) confidence bounds on a share."""

import math

from scipy.special import betaincinv

RISK = 0.05


def lower_bound(passes: int, runs: int, risk: float = RISK) -> float:
    """A share that the true one lies below with at most this probability."""
    return float(betaincinv(passes, runs - passes + 1, risk)) if passes else 0.0


def interval(passes: int, runs: int) -> tuple[float, float]:
    """Two-sided, at 95 %."""
    return lower_bound(passes, runs, RISK / 2), 1 - lower_bound(runs - passes, runs, RISK / 2)


def runs_needed(target: float, risk: float = RISK) -> int:
    """The fewest runs that show a share of `target`, if all of them pass."""
    return max(1, math.ceil(math.log(risk) / math.log(target)))


def misses_allowed(runs: int, target: float, risk: float = RISK) -> int:
    """The most misses with which `runs` still show the target; −1 if they are too few."""
    misses = -1
    while lower_bound(runs - misses - 1, runs, risk) >= target:
        misses += 1
    return misses
