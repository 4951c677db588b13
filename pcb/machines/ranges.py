"""How a topology's range is chosen on a machine, from the data and then from its own readouts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from tpcert.pcb.machines.loop import LEVELS, softened
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.topologies.ranging import Ranging, first_ranging
from tpcert.topologies.reranging import reranged
from tpcert.verification.checks.outcome import SMALLEST_SIGNAL
from tpcert.verification.planning.search import Run

_DIVIDER_HEADROOM = 1.4
_TETHER = 0.2  # or offsets carry a search for any feasible point along a ray, to τ = 0


class Ranges(ABC):
    COMFORTABLE_EXCESS = 0.4  # nominal parts must leave this much room for tolerances
    aim: int | None = None  # so few units or chips that they are worth a less accurate origin

    @abstractmethod
    def first(self, form: StandardForm) -> Ranging:
        """From the data alone."""

    @abstractmethod
    def next(self, run: Run) -> Ranging | None:
        """None if no other is needed."""

    def require(self, reduction: Reduction, available: int) -> None:
        """Refuse a problem that cannot be ranged."""
        return

    def last(self, run: Run) -> Ranging | None:
        """One more to try once the best run is known."""
        return None

    def needs_feasibility(self, run: Run) -> bool:
        return False

    def doubt(self, run: Run) -> float:
        """Of two runs with the same finding, the one with less is kept."""
        return run.outcome.excess

    def is_comfortable(self, run: Run) -> bool:
        outcome = run.outcome
        clean = not (outcome.overload or outcome.finding == "inconclusive")
        return clean and outcome.excess <= self.COMFORTABLE_EXCESS


@dataclass(frozen=True)
class PathRanges(Ranges):
    most_gain: float  # of a row of ψ
    level: float = LEVELS[0]  # the least a, unless that overloads

    def first(self, form: StandardForm) -> Ranging:
        ranging = replace(first_ranging(form), tether=0.0 if form.has_objective else _TETHER)
        return softened(form, ranging, self.most_gain, self.level)

    def next(self, run: Run) -> Ranging | None:
        outcome, request = run.outcome, run.design.request
        certified = outcome.finding in ("infeasible", "ray")
        if outcome.reading is None or certified or self.is_comfortable(run):
            return None
        found = outcome.reading.margin > SMALLEST_SIGNAL
        ranging = reranged(request.form, request.ranging, outcome.reading, found)
        level = LEVELS[0] if outcome.overload else min(self.level, request.ranging.level)
        return softened(request.form, ranging, self.most_gain, level)

    def last(self, run: Run) -> Ranging | None:
        """A solved QP gets larger signals at its multipliers, whose offsets stay in the answer."""
        request, reading = run.design.request, run.outcome.reading
        if not (reading and run.outcome.finding == "optimal" and request.form.curved):
            return None
        size = max(1.0, largest(reading.state[: request.form.n]) / reading.tau)
        ranging = replace(request.ranging, quotient=_DIVIDER_HEADROOM * size, level=LEVELS[1])
        return softened(request.form, ranging, self.most_gain, self.level)

    def needs_feasibility(self, run: Run) -> bool:
        # At τ = 0 a QP's dividers form 0 / 0 and may oscillate. With no objective there are none.
        finding, curved = run.outcome.finding, run.design.request.form.curved
        return not (finding == "optimal" or (finding == "infeasible" and not curved))
