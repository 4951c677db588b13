"""What a figure depends on: the design, the conditions and the tools."""

import hashlib
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from tpcert.cells.board import Board
from tpcert.cells.spice import deck
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.topologies.design import Design
from tpcert.verification.options import Options
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.tolerances import NOISE_SAMPLES


def design_hash(*designs: Design) -> str:
    """Of the nominal decks: every value, connection, part model and simulator setting."""
    return _digest("".join(deck(d.netlist, Board(), d.transient(), ()) for d in designs))


def problem_identity(problem: Problem) -> dict[str, Any]:
    return {"problem": problem.name, "problem_sha256": _digest(to_toml(problem))}


def conditions(options: Options) -> dict[str, Any]:
    given = {field.name: getattr(options, field.name) for field in fields(options)}
    del given["board"], given["design"]  # the design's hash covers them
    if vary := given.pop("vary"):
        given |= {"vary": ",".join(vary), "dac_sha256": _digest(repr(options.parts.dac))}
    return {
        **given,
        "parts": options.parts.name,
        "parts_sha256": _digest(repr(options.parts)),
        "noise_samples_per_tp": NOISE_SAMPLES,
    }


def tool_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("tpcert", "numpy", "scipy", "clarabel")}
    return {**libraries, "ngspice": ngspice.version()}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
