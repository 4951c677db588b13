"""The fields of a problem before any check: what assembly builds and validation reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tpcert.problems.arrays import Sparse, Vector
from tpcert.problems.curved import Curved
from tpcert.problems.parameters import Parameters


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemData:
    variables: tuple[str, ...]
    lower: Vector
    upper: Vector
    cost: Vector
    curved: Curved
    constant: float = 0.0
    maximize: bool = False
    rows: tuple[str, ...]
    matrix: Sparse
    row_lower: Vector
    row_upper: Vector
    curved_rows: Mapping[int, Curved] = field(default_factory=dict)
    name: str = "problem"
    parameters: Parameters | None = None
    outputs: tuple[str, ...] = ()  # the variables that leave the board; none means all
