"""The paper's ODEs in floating point."""

from tpcert.flows.homogeneous import homogeneous_flow
from tpcert.flows.ideal import IdealAnswer, solve_ideal
from tpcert.flows.program import Program
from tpcert.flows.split import Split, split_free
from tpcert.flows.trajectory import HomogeneousTrajectory, Trajectory
from tpcert.flows.unconstrained import gradient_flow, newton_flow, root_flow

__all__ = [
    "HomogeneousTrajectory",
    "IdealAnswer",
    "Program",
    "Split",
    "Trajectory",
    "gradient_flow",
    "homogeneous_flow",
    "newton_flow",
    "root_flow",
    "solve_ideal",
    "split_free",
]
