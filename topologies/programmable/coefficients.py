"""The coefficients that a programmable circuit can have, by name.

Boards that have been built know their channels by these names, so a name never changes its meaning.
"""

from collections.abc import Iterator, Sequence

from scipy import sparse

from tpcert.problems.arrays import Sparse
from tpcert.problems.curved import Term
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import stems
from tpcert.topologies.loops.atom_stages import term_stem, window_ends
from tpcert.topologies.loops.kkt import linear_name, linear_part, start_residual
from tpcert.topologies.ranging import curved_parts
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
