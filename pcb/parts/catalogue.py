"""The parts whose package and pin-out are known, with their order codes."""

from dataclasses import dataclass

from tpcert.cells.netlist import Kind
from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.pcb.parts.footprints import SOD_123, SOIC_8, SOIC_14, SSOP_28, TSSOP_16, Footprint


@dataclass(frozen=True)
class Product:
    name: str
    footprint: Footprint
    maker: str = ""
    order_code: str = ""


_TI, _ADI = "Texas Instruments", "Analog Devices"
_KNOWN = {
    Kind.OPAMP: (
        Product("OPA4197", SOIC_14, _TI, "OPA4197IDR"),
        Product("TL074", SOIC_14, _TI, "TL074CDR"),
    ),
    Kind.MULTIPLIER: (Product("AD633", SOIC_8, _ADI, "AD633JRZ"),),
    Kind.SWITCH: (Product("ADG1212", TSSOP_16, _ADI, "ADG1212YRUZ"),),
    Kind.INVERTED_SWITCH: (Product("ADG1211", TSSOP_16, _ADI, "ADG1211YRUZ"),),
    Kind.TRANSISTOR: (Product("SSM2212", SOIC_8, _ADI, "SSM2212RZ"),),
    Kind.REFERENCE: (Product("REF102", SOIC_8, _TI, "REF102AU"),),
    Kind.DIODE: (Product("1N4148W", SOD_123, "Diodes Incorporated", "1N4148W-7-F"),),
    Kind.DAC: (Product("AD5544", SSOP_28, _ADI, "AD5544BRSZ"),),
}


def part_name(kind: Kind, parts: PartSet) -> str:
    return {
        Kind.OPAMP: parts.opamp.part,
        Kind.MULTIPLIER: parts.multiplier.part,
        Kind.SWITCH: parts.switch.part,
        Kind.INVERTED_SWITCH: parts.switch.inverted_part,
        Kind.TRANSISTOR: parts.transistor.part,
        Kind.REFERENCE: parts.reference.part,
        Kind.DIODE: parts.diode.part,
        Kind.DAC: parts.dac.part,
    }[kind]


def product(kind: Kind, parts: PartSet) -> Product:
    """A guessed pin-out would give a board that passes every check and cannot work."""
    if kind is Kind.DAC and parts.dac.bits != 16:
        raise InputError(f"parts '{parts.name}': a board's DAC has 16 bits, not {parts.dac.bits}")
    name = part_name(kind, parts)
    for known in _KNOWN[kind]:
        if known.name == name:
            return known
    raise InputError(
        f"parts '{parts.name}': the pin-out of {name!r} is not known; a board's "
        f"{kind.name.lower().replace('_', ' ')} can be {' or '.join(p.name for p in _KNOWN[kind])}"
    )


def require_buyable(parts: PartSet) -> None:
    if not parts.resistor.buyable:
        raise InputError(
            f"parts '{parts.name}' cannot be bought, so they make no board; "
            "use precision or standard"
        )
