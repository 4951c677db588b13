"""The project's settings: its design rules and net classes."""

import json
from pathlib import Path

from tpcert.pcb.layout import stackup
from tpcert.pcb.schematic.writer import PROJECT

SETTINGS_FILE = f"{PROJECT}.kicad_pro"
# In mils. Where the default class has no wire width, KiCad 9's editor finds no wire at a junction,
# deletes the junction as it opens the sheet, and so takes the circuit apart.
_WIRE_STYLE = {"wire_width": 6, "bus_width": 12, "line_style": 0}
_OFF_BY_DEFAULT = (
    "footprint_type_mismatch",
    "missing_courtyard",
    "npth_inside_courtyard",
    "pth_inside_courtyard",
)


def project_file() -> str:
    def net_class(name: str, width: float) -> dict[str, object]:
        sizes = {"clearance": stackup.CLEARANCE, "via_diameter": 0.6, "via_drill": 0.3}
        return {"name": name, "track_width": width, **sizes, **_WIRE_STYLE}

    references = {**net_class("Reference", stackup.REFERENCE_WIDTH), "nets": stackup.REFERENCES}
    settings = {
        "board": {
            "design_settings": {
                "meta": {"version": 2},
                "rule_severities": dict.fromkeys(_OFF_BY_DEFAULT, "error"),
            }
        },
        "meta": {"filename": SETTINGS_FILE, "version": 1},
        "net_settings": {
            "classes": [net_class("Default", stackup.SIGNAL_WIDTH), references],
            "meta": {"version": 2},
        },
    }
    return json.dumps(settings, indent=2) + "\n"


def mended_settings(folder: Path) -> str | None:
    """The folder's settings with the wire style added, or None unless they lack it."""
    try:
        settings = json.loads((folder / SETTINGS_FILE).read_bytes())
        (default,) = (c for c in settings["net_settings"]["classes"] if c["name"] == "Default")
    except (OSError, ValueError, LookupError, TypeError):
        return None
    if "wire_width" in default:
        return None
    default |= _WIRE_STYLE | default
    return json.dumps(settings, indent=2) + "\n"
