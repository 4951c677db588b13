"""The topologies by name."""

from collections.abc import Callable

from tpcert.topologies.design import Design, Request
from tpcert.topologies.inputs.projected import projected
from tpcert.topologies.loops.newton import newton
from tpcert.topologies.loops.path import direct, path
from tpcert.topologies.loops.unconstrained import gradient_flow, newton_flow

TOPOLOGIES: dict[str, Callable[[Request], Design]] = {
    "path": path,
    "newton": newton,
    "direct": direct,
    "projected": projected,
    "gradient-flow": gradient_flow,
    "newton-flow": newton_flow,
}
