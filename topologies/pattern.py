"""What a programmable circuit has soldered, and which problems it takes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.problems.arrays import Sparse, Vector
from tpcert.problems.atoms import Exp, Log
from tpcert.problems.curved import Curved, Term
from tpcert.problems.scaling import Scaling, largest
from tpcert.problems.standard import StandardForm
from tpcert.topologies.ranging import OBJECTIVE, Ranging, curved_parts, first_ranging

GROUPS = ("A", "b", "c", "Q", "terms")
TOPOLOGY_NAMES = ("path", "direct")
RANGE = 2.0  # a programmed coefficient lies within ± this
OFFSET_RANGE = 4.0  # and the constant in a term's argument within ± this
_TYPICAL = 1.0  # the size of programmed coefficient that the loop's rates are set for


@dataclass(frozen=True, eq=False)
class Pattern:
    """Nothing here changes from problem to problem."""

    vary: tuple[str, ...]  # the groups of data that codes set
    # In the circuit's units. Data that vary hold a placeholder wherever they have a channel.
    form: StandardForm
    ranging: Ranging  # its scaling and centres are those of the soldered data
    parts: PartSet
    tp: float
    topology: str

    @property
    def soldered(self) -> tuple[str, ...]:
        return tuple(g for g in GROUPS if g not in self.vary and _has(self.form, g))


def groups(names: str | Iterable[str]) -> tuple[str, ...]:
    """From names as users give them."""
    given = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    if not given or any(name not in GROUPS for name in given):
        raise InputError(f"vary must list some of {', '.join(GROUPS)}, not {names!r}")
    return tuple(group for group in GROUPS if group in given)


def new_pattern(
    form: StandardForm, vary: tuple[str, ...], parts: PartSet, tp: float, topology: str
) -> Pattern:
    """The pattern for this problem, with its other data soldered."""
    if topology not in TOPOLOGY_NAMES:
        raise InputError(
            f"a programmable board has the {' or '.join(TOPOLOGY_NAMES)} topology, not {topology}"
        )
    ranging = first_ranging(form)
    if not any(_has(form, group) for group in GROUPS if group not in vary):
        own = _with_placeholders(form, GROUPS)
        return Pattern(vary, own, unit_ranging(form, ranging), parts, tp, topology)
    if ("terms" not in vary and _has(form, "terms")) or not {"b", "c"} <= set(vary):
        # Such a circuit cannot rescale b and c, so they get room to grow.
        scaled = normalised(form, ranging)
        sizes = [largest(values(scaled, group)) for group in ("b", "c") if group in vary]
        ranging = ranging.with_gain(1 / max([1.0, *(2 * size / RANGE for size in sizes)]))
    elif "Q" not in vary and (bend := largest(normalised(form, ranging).curved.quadratic.data)):
        # The unit of x can bring any c into range, and a stiff Q then makes c's errors count less.
        scaling = replace(ranging.scaling, objective=ranging.scaling.objective * RANGE / bend)
        ranging = replace(ranging, scaling=scaling)
    own = _with_placeholders(normalised(form, ranging), vary)
    return Pattern(vary, own, ranging, parts, tp, topology)


def unit_ranging(form: StandardForm, like: Ranging) -> Ranging:
    """The ranging of a form that is already normalised."""
    centres = {
        row: tuple(unit_centre(term) for term in curved.terms)
        for row, curved in curved_parts(form).items()
    }
    return replace(like, scaling=Scaling(np.ones(form.n), np.ones(form.m), 1.0), centres=centres)


def unit_centre(term: Term) -> float:
    return 0.0 if isinstance(term.atom, Exp) else 1.0


def normalised(form: StandardForm, ranging: Ranging) -> StandardForm:
    """Scaled, and with each term rewritten about its unit centre, so that one window serves all."""
    scaled = ranging.scaling.apply(form)
    offset, made = scaled.offset.copy(), {}
    for row, curved in curved_parts(scaled).items():
        terms = []
        for term, centre in zip(curved.terms, ranging.centres[row], strict=True):
            at_centre = term.weight * term.atom.value(centre)
            if isinstance(term.atom, Exp):
                term = replace(term, offset=term.offset - centre)
            else:
                slopes = term.coefficients / centre
                term = replace(term, coefficients=slopes, offset=term.offset / centre)
            terms.append(term if isinstance(term.atom, Log) else replace(term, weight=at_centre))
            if isinstance(term.atom, Log) and row != OBJECTIVE:
                offset[row] += at_centre
        made[row] = Curved(curved.quadratic, tuple(terms))
    return replace(scaled, offset=offset, curved=made.pop(OBJECTIVE), curved_rows=made)


def values(form: StandardForm, group: str) -> Vector:
    """One group's numbers, in an order that depends on the sizes and terms alone."""
    curved = [part for _, part in sorted(curved_parts(form).items())]
    if group == "terms":
        terms = [term for part in curved for term in part.terms]
        rows = ([t.weight, t.offset, *t.row(form.n).toarray()[0]] for t in terms)
        return np.array([number for row in rows for number in row])
    if group == "Q":
        return np.concatenate([part.quadratic.toarray().ravel() for part in curved])
    if group == "A":
        return np.ravel(form.matrix.toarray())
    return form.offset if group == "b" else form.cost


def _has(form: StandardForm, group: str) -> bool:
    return bool(values(form, group).size if group in ("b", "c") else values(form, group).any())


def _with_placeholders(form: StandardForm, vary: tuple[str, ...]) -> StandardForm:
    def pattern(matrix: Sparse, group: str) -> Sparse:
        dense = matrix.toarray()
        return sparse.csr_array(_TYPICAL * (dense != 0) if group in vary else dense)

    def plain(term: Term, number: int) -> Term:
        term = replace(term, text=f"{type(term.atom).__name__.lower()} term {number}")
        if "terms" not in vary:
            return term
        weight, columns = _TYPICAL / term.atom.slope(unit_centre(term)), np.sort(term.columns)
        return replace(
            term, weight=weight, columns=columns, coefficients=np.ones(len(columns)), offset=0.0
        )

    made = {
        row: Curved(
            pattern(curved.quadratic, "Q"),
            tuple(plain(term, number) for number, term in enumerate(curved.terms, 1)),
        )
        for row, curved in sorted(curved_parts(form).items())
    }
    return replace(
        form,
        cost=np.full(form.n, _TYPICAL) if "c" in vary else form.cost,
        offset=np.full(form.m, _TYPICAL) if "b" in vary else form.offset,
        matrix=pattern(form.matrix, "A"),
        curved=made.pop(OBJECTIVE),
        curved_rows=made,
    )
