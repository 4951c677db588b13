"""Single cells in ngspice, held to their specifications."""

from tpcert.verification.bench.runner import (
    LOAD_OHMS,
    MOST_PEAKING,
    OUT,
    Bench,
    Measurement,
    Response,
    SmallSignal,
    Window,
    biased_deck,
    frequency_response,
    measure,
    step_response,
)

__all__ = [
    "LOAD_OHMS",
    "MOST_PEAKING",
    "OUT",
    "Bench",
    "Measurement",
    "Response",
    "SmallSignal",
    "Window",
    "biased_deck",
    "frequency_response",
    "measure",
    "step_response",
]
