"""Any typed record is stored with no code of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest
from scipy import sparse

from tpcert.cells.builder import Input
from tpcert.cells.roles import Use
from tpcert.errors import InputError
from tpcert.problems.arrays import Mask, Sparse
from tpcert.problems.atoms import Atom, Exp, Power
from tpcert.verification.documents import dumps, encoded, loads


@dataclass(frozen=True)
class Record:
    mask: Mask
    matrix: Sparse
    atoms: tuple[Atom, ...]
    uses: Mapping[tuple[int, str], Use] = field(default_factory=dict)
    source: Input | None = None
    side: Literal["low", "high"] = "low"


FULL = Record(
    np.array([True, False]),
    sparse.csr_array([[0, 0.1], [0, 0]]),
    (Exp(), Power(0.5)),
    {(1, "τ\udcff"): Use.FLAG},
    Input("a", 2.0),
    "high",
)
TEXT = dumps("record", FULL)


def test_every_kind_of_field_comes_back():
    back = loads("record", Record, TEXT.encode().decode())
    assert (back.atoms, back.uses, back.source) == (FULL.atoms, FULL.uses, FULL.source)
    assert back.mask.dtype == bool and encoded(back) == encoded(FULL)


def test_a_file_from_before_a_field_was_added_gives_its_default():
    back = loads("record", Record, TEXT[: TEXT.index(',\n "uses"')] + "}")
    assert (back.uses, back.source, back.side) == ({}, None, "low")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"side"', '"edge"', "must have the keys"),
        ('"high"', '"middle"', "side must be one of low, high"),
        ('"Exp"', '"Atom"', "atoms 1, type must be one of"),
        ("[true, false]", "[1, 0]", "mask 1 must be true or false"),
        ("2.0", "1" + "0" * 400, "weight must be a finite number"),
        ("2.0", "[" * 100_000, "not JSON"),
    ],
    ids=range(6),
)
def test_a_fault_is_named_with_its_place(old, new, message):
    with pytest.raises(InputError, match=message):
        loads("record", Record, TEXT.replace(old, new))
