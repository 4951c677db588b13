"""From a problem to the design that every command uses, and from its runs to a result."""

from tpcert.verification.planning.plan import (
    MOST_COMPILED,
    MOST_SIMULATED,
    Plan,
    Run,
    checked_for_oscillation,
    chosen_design,
    first_design,
    make_plan,
    run_design,
)

__all__ = [
    "MOST_COMPILED",
    "MOST_SIMULATED",
    "Plan",
    "Run",
    "checked_for_oscillation",
    "chosen_design",
    "first_design",
    "make_plan",
    "run_design",
]
