"""The placed, unrouted board in KiCad 6's format, and the project's design rules."""

import json
from collections.abc import Iterator, Mapping
from itertools import pairwise

from tpcert.pcb.layout import stackup
from tpcert.pcb.layout.placement import LETTER_HEIGHT, Placement, Spot
from tpcert.pcb.parts.assembly import Assembly, Package
from tpcert.pcb.parts.footprints import Pad
from tpcert.pcb.parts.kicad_text import number, quoted, stable_id
from tpcert.pcb.schematic.writer import PROJECT, title_block

_ORIGIN = 20.0  # of the board on the drawing sheet
_TECHNICAL_LAYERS = {
    34: "B.Paste", 35: "F.Paste", 36: "B.SilkS", 37: "F.SilkS", 38: "B.Mask", 39: "F.Mask",
    40: "Dwgs.User", 41: "Cmts.User", 44: "Edge.Cuts", 45: "Margin", 46: "B.CrtYd", 47: "F.CrtYd",
    48: "B.Fab", 49: "F.Fab",
}  # fmt: skip
_OFF_BY_DEFAULT = (
    "footprint_type_mismatch",
    "missing_courtyard",
    "npth_inside_courtyard",
    "pth_inside_courtyard",
)


def pcb_file(
    assembly: Assembly, placement: Placement, links: Mapping[str, str], names: Mapping[str, str]
) -> str:
    """`links` and `names` tie the footprints and the nets to the schematic."""
    codes = {net: code for code, net in enumerate(sorted(names, key=names.__getitem__), 1)}
    nets = {net: f"(net {code} {quoted(names[net])})" for net, code in codes.items()}
    width, height = placement.width, placement.height
    lines = [
        "(kicad_pcb (version 20211014) (generator tpcert)",
        f"  (general (thickness {number(stackup.THICKNESS)}))",
        f'  (paper "User" {_xy(max(width + 2 * _ORIGIN, 297), max(height + 4 * _ORIGIN, 210))})',
        title_block("Placed, not routed", assembly.netlist.title),
        *_layers(),
        '  (net 0 "")',
        *(f"  {net}" for net in nets.values()),
    ]
    for ref, package in assembly.packages.items():
        lines += _footprint(package, placement.spots[ref], links[ref], nets)
    outline = _rectangle(_ORIGIN, _ORIGIN, _ORIGIN + width, _ORIGIN + height)
    lines += (
        f'  (gr_line (start {a}) (end {b}) (layer "Edge.Cuts") (width 0.1)'
        f" (tstamp {stable_id('edge', index)}))"
        for index, (a, b) in enumerate(pairwise([*outline, outline[0]]))
    )
    inside = _rectangle(_ORIGIN + 1, _ORIGIN + 1, _ORIGIN + width - 1, _ORIGIN + height - 1)
    lines += (
        f'  (zone (net {codes[net]}) (net_name {quoted(names[net])}) (layer "{layer}")'
        f" (tstamp {stable_id('plane', layer)}) (hatch edge 0.5)"
        " (connect_pads (clearance 0.3)) (min_thickness 0.25)"
        " (fill (thermal_gap 0.4) (thermal_bridge_width 0.5))"
        f" (polygon (pts {' '.join(f'(xy {corner})' for corner in inside)})))"
        for layer, net in stackup.LAYERS
        if net
    )
    return "\n".join([*lines, ")\n"])


def project_file() -> str:
    def net_class(name: str, width: float) -> dict[str, object]:
        sizes = {"clearance": stackup.CLEARANCE, "via_diameter": 0.6, "via_drill": 0.3}
        return {"name": name, "track_width": width, **sizes}

    references = {**net_class("Reference", stackup.REFERENCE_WIDTH), "nets": stackup.REFERENCES}
    settings = {
        "board": {
            "design_settings": {
                "meta": {"version": 2},
                "rule_severities": dict.fromkeys(_OFF_BY_DEFAULT, "error"),
            }
        },
        "meta": {"filename": f"{PROJECT}.kicad_pro", "version": 1},
        "net_settings": {
            "classes": [net_class("Default", stackup.SIGNAL_WIDTH), references],
            "meta": {"version": 2},
        },
    }
    return json.dumps(settings, indent=2) + "\n"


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


def _footprint(package: Package, spot: Spot, link: str, nets: Mapping[str, str]) -> Iterator[str]:
    footprint, ref = package.product.footprint, package.ref
    angle, courtyard = 180 * spot.turned, footprint.courtyard
    mounting = "through_hole" if footprint.pads[0].drill else "smd"
    yield (
        f'  (footprint "{footprint.name}" (layer "F.Cu") (tstamp {stable_id("footprint", ref)})'
        f' (at {_xy(_ORIGIN + spot.x, _ORIGIN + spot.y)} {angle}) (path "{link}")'
        f" (attr {mounting if package.nets else 'exclude_from_pos_files'})"
    )
    above = (courtyard[1] - 0.65) * (-1 if spot.turned else 1)
    texts = (
        ("reference", ref, above, "F.SilkS", LETTER_HEIGHT),
        ("value", package.product.name, 0, "F.Fab", 0.5),
    )
    items = [
        f'fp_text {role} {quoted(text)} (at {_xy(0, y)} 0) (layer "{layer}")'
        f" (effects (font (size {size} {size}) (thickness {number(size * 0.15)})))"
        for role, text, y, layer, size in texts
    ]
    for box, layer, width in ((footprint.body, "F.Fab", 0.1), (courtyard, "F.CrtYd", 0.05)):
        items.append(
            f"fp_rect (start {_xy(*box[:2])}) (end {_xy(*box[2:])})"
            f' (layer "{layer}") (width {width}) (fill none)'
        )
    if footprint.polarised:
        first = footprint.pads[0]
        top = first.y - first.height / 2 - 0.23
        ends = _xy(first.x - first.width / 2, top), _xy(first.x + first.width / 2, top)
        items.append(f'fp_line (start {ends[0]}) (end {ends[1]}) (layer "F.SilkS") (width 0.12)')
    items += (
        _pad(pad, angle, nets.get(package.nets.get(pad.number or 0, ""), ""))
        for pad in footprint.pads
    )
    for index, item in enumerate(items):
        yield f"    ({item} (tstamp {stable_id('item', ref, index)}))"
    yield "  )"


def _pad(pad: Pad, angle: int, net: str) -> str:
    place = f"(at {_xy(pad.x, pad.y)} {angle}) (size {_xy(pad.width, pad.height)})"
    if not pad.drill:
        return f'pad "{pad.number}" smd rect {place} (layers "F.Cu" "F.Paste" "F.Mask") {net}'
    kind = f'"{pad.number}" thru_hole' if pad.number else '"" np_thru_hole'
    return f"pad {kind} circle {place} (drill {number(pad.drill)}) (layers *.Cu *.Mask) {net}"


def _xy(x: float, y: float) -> str:
    return f"{number(x)} {number(y)}"


def _rectangle(left: float, top: float, right: float, bottom: float) -> list[str]:
    return [_xy(left, top), _xy(right, top), _xy(right, bottom), _xy(left, bottom)]
