"""From a problem to the design that every command uses, and from its runs to a result."""

from tpcert.verification.planning.plan import MOST_COMPILED as MOST_COMPILED
from tpcert.verification.planning.plan import MOST_SIMULATED as MOST_SIMULATED
from tpcert.verification.planning.plan import Plan as Plan
from tpcert.verification.planning.plan import Run as Run
from tpcert.verification.planning.plan import checked_for_oscillation as checked_for_oscillation
from tpcert.verification.planning.plan import chosen_design as chosen_design
from tpcert.verification.planning.plan import first_design as first_design
from tpcert.verification.planning.plan import make_plan as make_plan
from tpcert.verification.planning.plan import run_design as run_design
