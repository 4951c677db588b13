"""A programmable board as JSON. The circuit is rebuilt from it, and checked against a hash."""

import hashlib
import json
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from tpcert.cells.netlist import Kind, Netlist
from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.problems.arrays import Sparse
from tpcert.problems.atoms import Atom, Exp, Log, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import StandardForm
from tpcert.topologies.programmable.codes import channels
from tpcert.topologies.programmable.loop import unloaded
from tpcert.topologies.programmable_board import ProgrammableBoard, groups
from tpcert.topologies.ranging import OBJECTIVE, Ranging, curved_parts
from tpcert.verification.output_files import write_atomically
from tpcert.verification.planning.design_v1 import named_parts

BOARD_DESCRIPTION = "programmable.json"
_SCHEMA = 1
_LEVELS = ("headroom", "quotient", "level", "final_tau")
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


@dataclass(frozen=True)
class MadeWith:
    """The circuit options that a board was made with."""

    tp: float
    topology: str
    parts: str


def hardware_hash(netlist: Netlist) -> str:
    """Of every component, connection and soldered value, and of nothing that codes set."""
    lines = (
        f"{c.ref} {c.kind.name} {' '.join(c.nets)} "
        + (f"{netlist.parts.dac.bits} bits" if c.kind is Kind.DAC else f"{c.value:.9g}")
        for c in netlist.components()
    )
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def board_text(board: ProgrammableBoard) -> str:
    form, ranging, netlist = board.form, board.ranging, unloaded(board).netlist
    data = {
        "schema": _SCHEMA,
        "tpcert": version("tpcert"),
        "tp": board.tp,
        "topology": board.topology,
        "parts": board.parts.name,
        "vary": board.vary,
        "free": form.free.tolist(),
        "equality": form.equality.tolist(),
        "c": form.cost.tolist(),
        "b": form.offset.tolist(),
        "A": _entries(form.matrix),
        "curved": {
            str(row): {"Q": _entries(curved.quadratic), "terms": [*map(_term_row, curved.terms)]}
            for row, curved in curved_parts(form).items()
        },
        "scaling": [ranging.scaling.columns.tolist(), ranging.scaling.rows.tolist()],
        "objective_scale": ranging.scaling.objective,
        "centres": {str(row): ranging.centres[row] for row in curved_parts(form)},
        "levels": {name: getattr(ranging, name) for name in _LEVELS},
        "channels": [[c.package + c.unit, c.name] for c in channels(netlist)],
        "hardware_sha256": hardware_hash(netlist),
    }
    lines = (f" {json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_board(path: Path, board: ProgrammableBoard, force: bool = False) -> None:
    """A description may be all that is left of a board, so no other is replaced unasked."""
    text = board_text(board)
    try:
        differs = path.is_file() and path.read_bytes() not in (b"", text.encode())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if differs and not force:
        raise InputError(f"{path} holds something else. Move it, or pass --force to replace it")
    write_atomically(path, text)


def made_with(path: Path) -> MadeWith:
    return _options(path, _read(path))


def read_board(path: Path, parts: PartSet | None = None) -> ProgrammableBoard:
    data = _read(path)
    options = _options(path, data)
    try:
        board = _board(data, options, named_parts(options.parts, parts))
        with np.errstate(all="ignore"):
            rebuilt = hardware_hash(unloaded(board).netlist)
        if rebuilt != data["hardware_sha256"]:
            raise InputError(
                f"it no longer gives the circuit that tpcert {data['tpcert']} made from it, so"
                " codes would not suit that board. Use that version, with the file and the parts"
                " as they were"
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    return board


def _read(path: Path) -> Any:
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is not a board's description: {error}") from None
    if not isinstance(data, dict) or not {"schema", "hardware_sha256"} <= data.keys():
        raise InputError(f"{path} is not a board's description, such as {BOARD_DESCRIPTION}")
    if data["schema"] != _SCHEMA:
        raise InputError(f"{path}: schema {data['schema']!r} is not one this tpcert reads (1)")
    return data


def _options(path: Path, data: Any) -> MadeWith:
    try:
        return MadeWith(float(data["tp"]), str(data["topology"]), str(data["parts"]))
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {error!r}") from None


def _board(data: Any, options: MadeWith, parts: PartSet) -> ProgrammableBoard:
    n, m = len(data["free"]), len(data["equality"])
    made = {
        int(row): Curved(_matrix(part["Q"], n, n), tuple(map(_term, part["terms"])))
        for row, part in data["curved"].items()
    }
    centres = {int(row): tuple(map(float, values)) for row, values in data["centres"].items()}
    columns, rows = data["scaling"]
    sizes = np.array([*_vector(columns, n), *_vector(rows, m), data["objective_scale"]], float)
    if not ((sizes > 0) & (sizes < np.inf)).all():
        raise ValueError("a scale is not positive")
    if any(len(centres[row]) != len(curved.terms) for row, curved in made.items()):
        raise ValueError("a term has no centre")
    form = StandardForm(
        cost=_vector(data["c"], n),
        offset=_vector(data["b"], m),
        matrix=_matrix(data["A"], m, n),
        curved=made.pop(OBJECTIVE),
        curved_rows=made,
        free=np.array(data["free"], bool),
        equality=np.array(data["equality"], bool),
    )
    ranging = Ranging(Scaling(sizes[:n], sizes[n:-1], float(sizes[-1])), centres)
    ranging = replace(ranging, **{name: data["levels"][name] for name in _LEVELS})
    return ProgrammableBoard(
        groups(data["vary"]), form, ranging, parts, options.tp, options.topology
    )


def _vector(values: Any, size: int) -> Any:
    return np.array(values, float).reshape(size)


def _entries(matrix: Sparse) -> list[tuple[int, int, float]]:
    entries = sparse.coo_array(matrix)
    return list(zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True))


def _matrix(entries: Any, height: int, width: int) -> Sparse:
    dense = np.zeros((height, width))
    for row, column, value in entries:
        dense[row, column] = value
    return sparse.csr_array(dense)


def _term_row(term: Term) -> list[object]:
    atom = term.atom
    kind = atom.exponent if isinstance(atom, Power) else type(atom).__name__.lower()
    columns, coefficients = term.columns.tolist(), term.coefficients.tolist()
    return [kind, term.weight, columns, coefficients, term.offset, term.text]


def _term(row: Any) -> Term:
    kind, weight, columns, coefficients, offset, text = row
    named: dict[str, Atom] = {"exp": Exp(), "log": Log()}
    atom = named[kind] if isinstance(kind, str) else Power(float(kind))
    numbers = _vector(coefficients, len(columns))
    return Term(float(weight), atom, np.array(columns, np.intp), numbers, float(offset), str(text))
