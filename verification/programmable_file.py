"""programmable.json: a programmable circuit with its netlist, and what each of its codes means."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.problems.atoms import Atom, Exp, Log, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import ProgrammableCircuit
from tpcert.topologies.pattern import Pattern, groups
from tpcert.topologies.programmable.codes import by_name
from tpcert.topologies.programmable.loop import programmable_circuit
from tpcert.topologies.ranging import OBJECTIVE
from tpcert.verification import documents
from tpcert.verification.documents import decoded, sparse_matrix
from tpcert.verification.output_files import write_file
from tpcert.verification.planning.saved.design_checks import check_programmable
from tpcert.verification.planning.saved.design_v1 import named_parts, stored_ranging

BOARD_DESCRIPTION = "programmable.json"


def board_text(circuit: ProgrammableCircuit) -> str:
    data = documents.encoded(circuit)
    return documents.json_text({"schema": 2, "sha256": documents.digest(data), **data})


def write_board(path: Path, circuit: ProgrammableCircuit, force: bool = False) -> None:
    """A description may be all that is left of a board, so no other is replaced unasked."""
    text = board_text(circuit)

    def is_this_board(_: str) -> bool:
        try:
            return board_text(read_board(path, circuit.parts)) == text
        except InputError:
            return False

    write_file(path, text, force, is_this_board, "holds something else")


def read_board(path: Path, parts: PartSet | None = None) -> ProgrammableCircuit:
    """`parts` serves a file of version 1, which holds only the name of its part set."""
    what = f"a board's description, such as {BOARD_DESCRIPTION}"
    with documents.opened(path, what, "hardware_sha256") as (schema, data):
        if schema == 1:
            circuit = _migrated(data, parts)
        elif data.pop("sha256") == documents.digest(data):
            circuit = decoded(ProgrammableCircuit, data, "board")
        else:
            raise InputError(
                "it was changed after it was written, so codes might not suit the board"
            )
        check_programmable(circuit)
    return circuit


def _migrated(data: dict[str, Any], parts: PartSet | None) -> ProgrammableCircuit:
    """Version 1 has no netlist, so the present one for its pattern is given its channels."""
    n, m = len(data["free"]), len(data["equality"])
    made = {
        int(row): Curved(sparse_matrix(part["Q"], (n, n)), tuple(map(_term, part["terms"])))
        for row, part in data["curved"].items()
    }
    form = StandardForm(
        cost=np.array(data["c"], float).reshape(n),
        offset=np.array(data["b"], float).reshape(m),
        matrix=sparse_matrix(data["A"], (m, n)),
        curved=made.pop(OBJECTIVE),
        curved_rows=made,
        free=np.array(data["free"], bool),
        equality=np.array(data["equality"], bool),
    )
    ranging, parts = stored_ranging(data, data["levels"]), named_parts(data["parts"], parts)
    tp, topology = decoded(float, data["tp"], "tp"), decoded(str, data["topology"], "topology")
    with np.errstate(all="ignore"):
        now = programmable_circuit(
            Pattern(groups(data["vary"]), form, ranging, parts, tp, topology)
        )
    built = decoded(tuple[tuple[str, str], ...], data["channels"], "channels")
    if Counter(name for _, name in built) != Counter(channel.name for channel in now.channels):
        raise InputError("its pattern no longer gives its channels, so codes would not suit it")
    present = by_name((channel.name, channel) for channel in now.channels)
    channels = (
        replace(present[name].pop(0), package=ref[:-1], unit=ref[-1]) for ref, name in built
    )
    return replace(now, channels=tuple(channels), hardware_sha256=str(data["hardware_sha256"]))


def _term(row: Any) -> Term:
    kind, weight, columns, coefficients, offset, text = row
    named: dict[str, Atom] = {"exp": Exp(), "log": Log()}
    atom = named[kind] if isinstance(kind, str) else Power(float(kind))
    numbers = np.array(coefficients, float).reshape(len(columns))
    return Term(float(weight), atom, np.array(columns, np.intp), numbers, float(offset), str(text))
