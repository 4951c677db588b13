"""Board-only semiconductors: the supply's guards, and a programmable board's 5 V and SPI buffer."""

from typing import NamedTuple

from tpcert.cells.loads import full_scale_loads
from tpcert.cells.netlist import GROUND, VCC, VEE, Kind, Netlist
from tpcert.pcb.parts import footprints, symbols
from tpcert.pcb.parts.catalogue import Product
from tpcert.pcb.parts.symbols import LOGIC_SUPPLY, SELECT, SERIAL_CLOCK, Symbol

VCC_PIN, VEE_PIN = "supply_p15", "supply_m15"
HOST_SUPPLY, HOST_RETURN = "host_vio", "host_sdo"
HOST_INPUTS = "host_ncs", "host_sclk", "host_sdi"
GUARD_OHMS = 0.035  # assumed: either MOSFET, warm, with 15 V on its gate
_TI = "Texas Instruments"


class Support(NamedTuple):
    symbol: Symbol
    product: Product
    purpose: str
    nets: dict[int, str]  # by pin number


def supply_guards() -> list[Support]:
    """A MOSFET in each rail, which conducts only with the right polarity and drops millivolts.

    A diode's drop would take the multipliers' swing down to the overload threshold. The clamps
    keep a rail that is missing from being dragged past ground by the other.
    """

    def switch(symbol: Symbol, name: str, pin: str, rail: str) -> Support:
        item = Product(name, footprints.SOIC_8, "Vishay", f"{name}-T1-GE3")
        nets = {**dict.fromkeys((1, 2, 3), rail), 4: GROUND, **dict.fromkeys((5, 6, 7, 8), pin)}
        return Support(symbol, item, "reverse-polarity protection", nets)

    clamp = Product("1N5819HW", footprints.SOD_123, "Diodes Incorporated", "1N5819HW-7-F")
    return [
        switch(symbols.P_GUARD, "Si4435DDY", VCC_PIN, VCC),
        switch(symbols.N_GUARD, "Si4162DY", VEE_PIN, VEE),
        Support(symbols.RAIL_CLAMP, clamp, "rail clamp", {1: VCC, 2: GROUND}),
        Support(symbols.RAIL_CLAMP, clamp, "rail clamp", {1: GROUND, 2: VEE}),
    ]


def logic_regulator() -> Support:
    item = Product("78L05", footprints.SOIC_8, _TI, "UA78L05ACDR")
    nets = {8: VCC, 1: LOGIC_SUPPLY, **dict.fromkeys((2, 3, 6, 7), GROUND)}
    return Support(symbols.REGULATOR, item, "5 V for the DACs", nets)


def spi_buffer(first: str, last: str) -> Support:
    """Between the host and the chain, whose data go in at `first` and come out at `last`.

    Unpowered, its pins take no current. The return only ever pulls low, so it gives none.
    """
    item = Product("74LV125AT", footprints.SOIC_14, _TI, "SN74LV125ATDR")
    nets = dict(zip((2, 5, 9), HOST_INPUTS, strict=True))
    nets |= {3: SELECT, 6: SERIAL_CLOCK, 8: first, 13: last, 11: HOST_RETURN, 14: LOGIC_SUPPLY}
    nets |= dict.fromkeys((1, 4, 7, 10, 12), GROUND)
    return Support(symbols.BUS_BUFFER, item, "SPI buffer", nets)


def most_supply_amps(netlist: Netlist) -> float:
    """From either rail, if every output gave its full-scale load from that one."""
    parts, count = netlist.parts, netlist.count()
    idle = sum(max(parts.of(kind).idle_currents()) * count[kind] for kind in Kind)
    return idle + sum(output.amps for output in full_scale_loads(netlist))
