"""design.json: what a schematic cannot say about itself.

It holds the scaling that turns volts into the user's units, and the netlist as it was drawn, which
gives unlabelled nets their names and parts their cells.
"""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tpcert.cells.netlist import Cell, Component, Kind, Netlist
from tpcert.cells.roles import Block, CellKind
from tpcert.errors import InputError
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design
from tpcert.topologies.ranging import curved_parts, paired
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.options import Options
from tpcert.verification.planning.plan import first_design

RECORD_FILE = "design.json"
_SCHEMA = 1


def record(reduction: Reduction, design: Design) -> str:
    request, ranging = design.request, design.request.ranging
    data = {
        "schema": _SCHEMA,
        "options": {"tp": request.tp, "topology": design.topology, "parts": request.parts.name},
        "shape": _shape(reduction),
        "has_objective": request.form.has_objective,
        "release": design.release,
        "request": _scalars(request),
        "ranging": _scalars(ranging),
        "centres": {str(row): list(values) for row, values in ranging.centres.items()},
        "scaling": [ranging.scaling.columns.tolist(), ranging.scaling.rows.tolist()],
        "objective_scale": ranging.scaling.objective,
        "cells": [
            [cell.kind, cell.output, cell.block.name, cell.equation, [*map(_row, cell.components)]]
            for cell in design.netlist.cells
        ],
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def recorded_design(folder: Path, reduction: Reduction, options: Options) -> Design:
    """The design as it was drawn, to be judged against `reduction`.

    That problem may have other numbers than the drawn one, since resistors may have been changed.
    """
    path = folder / RECORD_FILE
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
        if data["schema"] != _SCHEMA:
            raise ValueError(f"schema {data['schema']!r}")
        _check_fit(path, data, reduction, options)
        return _rebuilt(data, reduction, options)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}. Name a folder that `tpcert kicad` wrote"
        ) from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged, or from another version of tpcert: {error}") from None


def _check_fit(path: Path, data: Any, reduction: Reduction, options: Options) -> None:
    given = {"tp": options.tp, "topology": options.topology, "parts": options.parts.name}
    for name, value in given.items():
        drawn = data["options"][name]
        if not (math.isclose(drawn, options.tp) if name == "tp" else drawn == value):
            raise InputError(f"{path.parent} was drawn with --{name} {drawn}, not {value}")
    if data["shape"] != _shape(reduction):
        raise InputError(
            f"{path.parent} was drawn for a problem whose variables, rows or nonlinear terms differ"
            f" from those of {reduction.problem.name}"
        )


def _rebuilt(data: Any, reduction: Reduction, options: Options) -> Design:
    form = reduction.form if data["has_objective"] else reduction.form.without_objective()
    request = first_design(reduction, options, form).request
    columns, rows = (np.array(values, dtype=float) for values in data["scaling"])
    ranging = replace(
        request.ranging,
        scaling=Scaling(columns, rows, float(data["objective_scale"])),
        centres={int(row): tuple(values) for row, values in data["centres"].items()},
        **data["ranging"],
    )
    design = TOPOLOGIES[options.topology](replace(request, ranging=ranging, **data["request"]))
    blocks = {cell.block.name: cell.block for cell in design.netlist.cells}
    cells = tuple(
        Cell(
            CellKind(kind),
            _name(output),
            blocks.get(block, Block(block)),
            equation,
            tuple(map(_component, parts)),
        )
        for kind, output, block, equation, parts in data["cells"]
    )
    return replace(
        design,
        # A board drawn only to show infeasibility must not pass any feasible point as optimal.
        request=replace(design.request, form=reduction.form),
        netlist=Netlist(design.netlist.title, options.parts, cells),
        release=float(data["release"]),
    )


def _shape(reduction: Reduction) -> list[object]:
    form = reduction.form
    terms = [
        [row, bool(curved.quadratic.nnz), *(repr(term.atom) for term in curved.terms)]
        for row, curved in curved_parts(form).items()
    ]
    return [[*reduction.variable_labels, *reduction.row_labels], paired(form).tolist(), terms]


def _scalars(choices: object) -> dict[str, float]:
    return {name: value for name, value in vars(choices).items() if isinstance(value, int | float)}


def _row(part: Component) -> list[object]:
    return [part.package, part.unit, part.kind.name, part.nets, part.value, part.note]


def _component(row: Any) -> Component:
    package, unit, kind, nets, value, note = row
    return Component(package, unit, Kind[kind], tuple(map(_name, nets)), float(value), str(note))


def _name(net: str) -> str:
    """Net names go into a deck as they stand."""
    if not re.fullmatch(r"\w+", net, re.ASCII):
        raise ValueError(f"{net!r} is not the name of a net")
    return net
