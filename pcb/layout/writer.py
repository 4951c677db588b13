"""The placed, unrouted board in KiCad 6's format."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from tpcert.pcb.layout import stackup
from tpcert.pcb.layout.library import FORMAT, attributes, items, xy
from tpcert.pcb.layout.placement import Placement, Spot
from tpcert.pcb.parts.assembly import Assembly, Package
from tpcert.pcb.parts.kicad_text import number, quoted, stable_id
from tpcert.pcb.parts.symbols import RAIL_NAMES
from tpcert.pcb.schematic.writer import title_block

_ORIGIN = 20.0  # of the board on the drawing sheet
_TECHNICAL_LAYERS = {
    34: "B.Paste", 35: "F.Paste", 36: "B.SilkS", 37: "F.SilkS", 38: "B.Mask", 39: "F.Mask",
    40: "Dwgs.User", 41: "Cmts.User", 44: "Edge.Cuts", 45: "Margin", 46: "B.CrtYd", 47: "F.CrtYd",
    48: "B.Fab", 49: "F.Fab",
}  # fmt: skip


def pcb_file(
    assembly: Assembly,
    placement: Placement,
    links: Mapping[str, str],
    pin_nets: Mapping[str, Mapping[int, str]],
) -> str:
    """`links` and `pin_nets` tie the footprints and their pads to the schematic."""
    names = sorted({name for pins in pin_nets.values() for name in pins.values()})
    codes = {name: code for code, name in enumerate(names, 1)}
    nets = {name: f"(net {code} {quoted(name)})" for name, code in codes.items()}
    width, height = placement.width, placement.height
    lines = [
        f"(kicad_pcb {FORMAT}",
        f"  (general (thickness {number(stackup.THICKNESS)}))",
        f'  (paper "User" {xy(max(width + 2 * _ORIGIN, 297), max(height + 4 * _ORIGIN, 210))})',
        title_block("Placed, not routed", assembly.netlist.title),
        *_layers(),
        '  (net 0 "")',
        *(f"  {net}" for net in nets.values()),
    ]
    for ref, package in assembly.packages.items():
        on_pads = {pin: nets[name] for pin, name in pin_nets[ref].items()}
        lines += _footprint(package, placement.spots[ref], links[ref], on_pads)
    outline = _rectangle(_ORIGIN, _ORIGIN, _ORIGIN + width, _ORIGIN + height)
    lines += (
        f'  (gr_line (start {a}) (end {b}) (layer "Edge.Cuts") (width 0.1)'
        f" (tstamp {stable_id('edge', index)}))"
        for index, (a, b) in enumerate(pairwise([*outline, outline[0]]))
    )
    inside = _rectangle(_ORIGIN + 1, _ORIGIN + 1, _ORIGIN + width - 1, _ORIGIN + height - 1)
    lines += (
        f"  (zone (net {codes[RAIL_NAMES[net]]}) (net_name {quoted(RAIL_NAMES[net])})"
        f' (layer "{layer}")'
        f" (tstamp {stable_id('plane', layer)}) (hatch edge 0.5)"
        " (connect_pads (clearance 0.3)) (min_thickness 0.25)"
        " (fill (thermal_gap 0.4) (thermal_bridge_width 0.5))"
        f" (polygon (pts {' '.join(f'(xy {corner})' for corner in inside)})))"
        for layer, net in stackup.LAYERS
        if net
    )
    return "\n".join([*lines, ")\n"])


def _layers() -> Iterator[str]:
    yield "  (layers"
    for index, (name, plane) in enumerate(stackup.LAYERS):
        yield f'    ({31 if name == "B.Cu" else index} "{name}" {"power" if plane else "signal"})'
    yield from (f'    ({index} "{name}" user)' for index, name in _TECHNICAL_LAYERS.items())
    yield "  )\n  (setup (stackup"
    for index, (name, _) in enumerate(stackup.LAYERS):
        if index:
            yield (
                f'    (layer "dielectric {index}" (type "{"prepreg" if index % 2 else "core"}")'
                f' (thickness {stackup.DIELECTRICS[index - 1]}) (material "FR4")'
                f" (epsilon_r {stackup.PERMITTIVITY}) (loss_tangent {stackup.LOSS_TANGENT}))"
            )
        yield f'    (layer "{name}" (type "copper") (thickness {stackup.COPPER}))'
    yield "  ) (pad_to_mask_clearance 0))"


def _footprint(package: Package, spot: Spot, link: str, nets: Mapping[int, str]) -> Iterator[str]:
    footprint, ref = package.product.footprint, package.ref
    yield (
        f'  (footprint "{footprint.link}" (layer "F.Cu") (tstamp {stable_id("footprint", ref)})'
        f' (at {xy(_ORIGIN + spot.x, _ORIGIN + spot.y)} {180 * spot.turned}) (path "{link}")'
        f" {attributes(footprint)}"
    )
    for index, item in enumerate(items(footprint, ref, package.product.name, nets, spot.turned)):
        yield f"    ({item} (tstamp {stable_id('item', ref, index)}))"
    yield "  )"


def _rectangle(left: float, top: float, right: float, bottom: float) -> list[str]:
    return [xy(left, top), xy(right, top), xy(right, bottom), xy(left, bottom)]
