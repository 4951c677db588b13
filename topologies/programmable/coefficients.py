"""The coefficients that a programmable circuit can have, by name.

Boards that have been built know their channels by these names, so a name never changes its meaning.
"""

from collections.abc import Iterator, Sequence

from scipy import sparse

from tpcert.problems.arrays import Sparse
from tpcert.problems.atoms import Exp
from tpcert.problems.curved import Term
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import stems
from tpcert.topologies.loops.kkt import linear_part, start_residual
from tpcert.topologies.ranging import OBJECTIVE, curved_parts
from tpcert.topologies.windows import Windowed


def coefficients(own: StandardForm, data: StandardForm) -> dict[str, float]:
    """Those of `data`, wherever `own` has an entry. Both forms have windowed atoms."""
    labels = [*(stem[1:] for stem in stems(own)[:-1]), "τ"]
    found, linear = {}, linear_part(data).toarray()
    for row, column in entries(linear_part(own)):
        found[linear_name(labels, own.n, row, column)] = linear[row, column]
    for label, rho in zip(labels, start_residual(data), strict=True):
        found[f"ρ[{label}] in row {label}"] = found[f"ρ[{label}] in row θ"] = rho
    for row, curved in own.curved_rows.items():
        quadratic = data.curved_rows[row].quadratic.toarray()
        for i, j in entries(curved.quadratic):
            found[f"Q[{labels[i]}, {labels[j]}] of {labels[own.n + row]}"] = quadratic[i, j]
    for row, curved in curved_parts(data).items():
        for index, term in enumerate(curved.terms):
            for symbol, value in _of_term(term, labels[: own.n]):
                found[f"{symbol} of term {term_stem(row, index)}"] = value
    return found


def linear_name(labels: Sequence[str], n: int, row: int, column: int) -> str:
    """Of an entry of ψ's linear part. It begins with its group."""
    low, high = sorted((row, column))
    if high == len(labels) - 1:
        return f"{'c' if low < n else 'b'}[{labels[low]}] in row {labels[row]}"
    return f"{'Q' if high < n else 'A'}[{labels[high]}, {labels[low]}] in row {labels[row]}"


def term_stem(row: int, index: int) -> str:
    return f"{'f' if row == OBJECTIVE else f'g{row}'}_{index}"


def window_ends(atom: Windowed) -> tuple[float, float]:
    """The arguments at which the term's divider reads 0 and 10 V."""
    return (atom.high, atom.low) if isinstance(atom.inner, Exp) else (atom.low, atom.high)


def entries(matrix: Sparse) -> list[tuple[int, int]]:
    rows, columns, _ = sparse.find(matrix)
    return sorted(zip(rows.tolist(), columns.tolist(), strict=True))


def _of_term(term: Term, variables: Sequence[str]) -> Iterator[tuple[str, float]]:
    atom = term.atom
    assert isinstance(atom, Windowed)
    # Weights are taken at the window's centre, so that one range suits every kind of term.
    w, (near, _) = term.weight * abs(atom.slope(atom.centre)), window_ends(atom)
    yield from (("w", w), ("w in row τ", w), ("constant", term.offset))
    yield "w b", w * (term.offset - near) / (1 + abs(near))
    for label, a in zip(variables, term.row(len(variables)).toarray()[0], strict=True):
        yield from ((f"a[{label}]", a), (f"w a[{label}]", w * a), (f"w a[{label}] in row τ", w * a))
