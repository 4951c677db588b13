"""The codes of a programmable board, and the serial frames that load them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from tpcert.cells.netlist import Kind, Netlist
from tpcert.topologies.design import ProgrammableCircuit

Item = TypeVar("Item")
_UNITS = "ABCD"
_ADDRESS_BITS = 2
# Clocks through a package beyond the length of its word. The first is the datasheet's.
_SPARE_CLOCKS = 1, 0
_MARKER = 0xB5


@dataclass(frozen=True)
class Channel:
    package: str
    unit: str
    name: str  # the coefficient that it sets
    code: int


@dataclass(frozen=True)
class Chain:
    """One way in which the packages may pass data on."""

    clocks: int  # through each package
    echo: bytes  # what then comes back while the probe is sent for the second time
    frames: list[bytes]


def channels(netlist: Netlist, built: ProgrammableCircuit | None = None) -> list[Channel]:
    """In the order of the daisy chain, from the connector on: that of `built`, if it is given."""
    steps = 2**netlist.parts.dac.bits
    dacs = (part for part in netlist.components() if part.kind is Kind.DAC)
    own = [Channel(dac.package, dac.unit, dac.note, round(dac.value * steps)) for dac in dacs]
    codes = by_name((channel.name, channel.code) for channel in own)
    chain = built.channels if built else own
    return [Channel(c.package, c.unit, c.name, codes[c.name].pop(0)) for c in chain]


def by_name(items: Iterable[tuple[str, Item]]) -> dict[str, list[Item]]:
    """A coefficient has a channel for each net that it multiplies."""
    found = defaultdict(list)
    for name, item in items:
        found[name].append(item)
    return found


def hardware_hash(netlist: Netlist) -> str:
    """Of every component, connection and soldered value, and of nothing that codes set."""
    lines = (
        f"{c.ref} {c.kind.name} {' '.join(c.nets)} "
        + (f"{netlist.parts.dac.bits} bits" if c.kind is Kind.DAC else f"{c.value:.9g}")
        for c in netlist.components()
    )
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def is_as_built(circuit: ProgrammableCircuit) -> bool:
    return hardware_hash(circuit.unloaded.netlist) == circuit.hardware_sha256


def frames(
    netlist: Netlist, built: ProgrammableCircuit | None = None, spare: int = _SPARE_CLOCKS[0]
) -> list[bytes]:
    """What to send, first bit first, each frame within one low pulse of chip select.

    A frame writes one unit of every package. The furthest package's word goes first, after
    enough zeros to make whole bytes, which leave by the far end of the chain.
    """
    bits, every = netlist.parts.dac.bits, channels(netlist, built)
    width = spare + _ADDRESS_BITS + bits
    codes = {(channel.package, channel.unit): channel.code for channel in every}
    packages = list(dict.fromkeys(channel.package for channel in every))
    made = []
    for address, unit in enumerate(_UNITS):
        words = (address << bits | codes.get((package, unit), 0) for package in packages)
        frame = sum(word << (width * place) for place, word in enumerate(words))
        made.append(frame.to_bytes((width * len(packages) + 7) // 8, "big"))
    return made


def probe(netlist: Netlist) -> bytes:
    """A marker, and enough zeros to push it through the chain and leave that empty."""
    clocks = (max(_SPARE_CLOCKS) + _ADDRESS_BITS + netlist.parts.dac.bits) * _packages(netlist)
    return bytes([_MARKER]) + bytes((clocks + 7) // 8)


def chains(netlist: Netlist, built: ProgrammableCircuit | None = None) -> list[Chain]:
    """The board's echo of the probe tells them apart."""
    sent, found = probe(netlist), []
    for spare in _SPARE_CLOCKS:
        clocks = spare + _ADDRESS_BITS + netlist.parts.dac.bits
        delayed = int.from_bytes(sent, "big") >> clocks * _packages(netlist)
        echo = delayed.to_bytes(len(sent), "big")
        found.append(Chain(clocks, echo, frames(netlist, built, spare)))
    return found


def _packages(netlist: Netlist) -> int:
    return len({part.package for part in netlist.components() if part.kind is Kind.DAC})


def load_time(netlist: Netlist) -> float | None:
    """Seconds to send every frame, with a clock period between them. None without channels."""
    if not netlist.count()[Kind.DAC]:
        return None
    return sum(8 * len(frame) + 1 for frame in frames(netlist)) / netlist.parts.dac.clock
