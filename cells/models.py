"""The SPICE models of a set of parts. They hold the only behavioural sources in a deck."""

from tpcert.cells.components import PASSIVES, Kind
from tpcert.cells.devices.diode import DIODE_MODEL
from tpcert.cells.parts import PartSet

__all__ = ["DIODE_MODEL", "SUBCIRCUITS", "dac_model", "library"]
_PRIMITIVES = (*PASSIVES, Kind.DIODE, Kind.RTD)
SUBCIRCUITS = {kind: kind.name.lower() for kind in Kind if kind not in _PRIMITIVES}


def library(parts: PartSet) -> str:
    """All but the DAC, which only a programmable board has."""
    chips = (parts.opamp, parts.multiplier, parts.switch, parts.transistor, parts.reference)
    return "\n".join([*(c.spice_model() for c in chips), parts.diode.spice_model()])


def dac_model(parts: PartSet) -> str:
    return parts.dac.spice_model()
