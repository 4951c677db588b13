"""Whether a problem fits a programmable board, and the scaling that brings it into range."""

from dataclasses import replace

import numpy as np

from tpcert.errors import InputError
from tpcert.problems.arrays import Mask, Sparse, Vector
from tpcert.problems.atoms import Exp, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.scaling import Scaling, largest
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.topologies.loops.kkt import linear_part
from tpcert.topologies.pattern import OFFSET_RANGE, RANGE, Pattern, normalised, unit_centre, values
from tpcert.topologies.ranging import OBJECTIVE, Ranging, curved_parts

_FULL = 0.99 * RANGE
_LARGEST = 1.5  # the largest entry that the scaled answer should have
_FULLER = 2.0  # the most that a first range raises the objective
_SAME = 1e-6  # soldered data may differ by this share, far below any resistor's tolerance


def check_pattern(pattern: Pattern, reduction: Reduction) -> None:
    """Refuse a problem that needs a stage or a channel that the board lacks."""
    form, own = reduction.form, pattern.form
    columns, rows = reduction.variable_labels, reduction.row_labels

    def refuse(needs: str, has: str) -> None:
        raise InputError(
            f"{reduction.problem.name} does not fit the board: it needs {needs}, and the board has"
            f" {has}"
        )

    def kinds(names: tuple[str, ...], given: Mask, built: Mask, words: tuple[str, str]) -> None:
        for index in np.flatnonzero(given != built):
            refuse(f"{words[int(given[index])]} for {names[index]}", words[int(built[index])])

    def entries(what: str, names: tuple[str, ...], given: Sparse, built: Sparse) -> None:
        lacking = np.argwhere((given.toarray() != 0) & (built.toarray() == 0))
        for row, column in lacking:
            has = f"{built.nnz} entries there, without {len(lacking)} of those needed"
            refuse(f"the entry [{names[row]}, {columns[column]}] of {what}", has)

    if (form.n, form.m) != (own.n, own.m):
        size = f"{form.n} variables and {form.m} rows (bounds that become rows included)"
        refuse(size, f"{own.n} and {own.m}")
    kinds(columns, form.free, own.free, ("a one-signed variable", "a free variable"))
    kinds(rows, form.equality, own.equality, ("an inequality", "an equality"))
    entries("A", rows, form.matrix, own.matrix)
    for row in sorted({*curved_parts(form), *curved_parts(own)}):
        place = "the objective" if row == OBJECTIVE else rows[row]
        given, built = (curved_parts(f).get(row, Curved.zero(own.n)) for f in (form, own))
        entries(f"Q in {place}", columns, given.quadratic, built.quadratic)
        if len(given.terms) != len(built.terms) or not all(map(_holds, built.terms, given.terms)):
            refuse(f"{_listed(given, columns)} in {place}", _listed(built, columns))


def check_soldered(pattern: Pattern, data: StandardForm, name: str) -> None:
    """`data` is normalised, and has the pattern's curved rows."""
    for group in pattern.soldered:
        given, own = values(data, group), values(pattern.form, group)
        if largest(given - own) > _SAME * largest(own):
            raise InputError(
                f"{name} does not fit the board: it needs another {group} than the one that is"
                f" soldered, and the board has channels only for {', '.join(pattern.vary)}"
            )


def feasibility_form(pattern: Pattern | None, form: StandardForm) -> StandardForm | None:
    """The problem with as little objective as the board allows, if that is bounded below."""
    soldered = pattern.soldered if pattern else ()
    if "c" in soldered and form.cost.any():
        return None
    if "terms" in soldered and form.curved.terms:
        return None
    bare = form.without_objective()
    return replace(bare, curved=Curved(form.curved.quadratic)) if "Q" in soldered else bare


def fitted(
    pattern: Pattern, form: StandardForm, wanted: Ranging, guess: Vector | None = None
) -> Ranging:
    """The nearest ranging to `wanted` that codes can give. `guess` is (x, y), as a run read it."""
    ranging = replace(pattern.ranging, centres=_centres(pattern, form, wanted))
    if pattern.soldered:
        return _within_soldered(pattern, form, ranging, guess)
    ranging = _with_gentle_arguments(form, replace(ranging, scaling=wanted.scaling))
    if guess is not None:
        ranging = _with_idle_entries_shrunk(form, ranging, guess)
    else:
        ranging = _with_fuller_objective(form, ranging)
    # A coefficient's error is a share of its range, so the largest should fill that range.
    data = normalised(form, ranging)
    size = max(largest(linear_part(data).data), _steepest(data))
    return ranging.with_gain(_FULL / size if size else 1.0)


def weakened(pattern: Pattern, ranging: Ranging, factor: float) -> Ranging | None:
    """With the data that vary `factor` times smaller, or None if the soldered data forbid it."""
    if not pattern.soldered:
        return ranging.with_gain(1 / factor)
    if _can_scale_x(pattern):
        return _rescaled(ranging, factor, 1 / factor)
    return _rescaled(ranging, 1.0, 1 / factor) if _can_scale_objective(pattern) else None


def _can_scale_x(pattern: Pattern) -> bool:
    """Changing the unit of x changes b and c, and leaves A and the objective's Q alone."""
    bends = pattern.form.curved.terms or pattern.form.curved_rows
    return {"b", "c"} <= set(pattern.vary) and not bends


def _can_scale_objective(pattern: Pattern) -> bool:
    """Whether the objective can be scaled by itself."""
    curved = pattern.form.curved
    used = {"c": True, "Q": curved.quadratic.nnz, "terms": curved.terms}
    return all(group in pattern.vary for group, present in used.items() if present)


def _rescaled(ranging: Ranging, x_unit: float, cost_gain: float) -> Ranging:
    """A as it was, b over `x_unit`, c times `cost_gain`, and Q times both."""
    old = ranging.scaling
    scaling = Scaling(old.columns * x_unit, old.rows / x_unit, old.objective * cost_gain / x_unit)
    return replace(ranging, scaling=scaling)


def _within_soldered(
    pattern: Pattern, form: StandardForm, ranging: Ranging, guess: Vector | None
) -> Ranging:
    data, objective_scales = normalised(form, ranging), _can_scale_objective(pattern)
    x, y = (0.0, 0.0) if guess is None else map(largest, _scaled(form, ranging, guess))
    x_unit = 1.0
    if _can_scale_x(pattern):
        sizes = [largest(data.offset) / _FULL, x / _LARGEST]
        sizes += [] if objective_scales else [largest(data.cost) / _FULL, y / _LARGEST]
        x_unit = max(sizes) or 1.0
    cost_gain = 1 / x_unit
    if objective_scales:
        objective = replace(data, curved_rows={})
        size = max(largest(data.cost), x_unit * _steepest(objective))
        cost_gain = 1 / (max(size / _FULL, y / _LARGEST) or 1.0)
    return _rescaled(ranging, x_unit, cost_gain)


def _scaled(form: StandardForm, ranging: Ranging, guess: Vector) -> tuple[Vector, Vector]:
    scaling = ranging.scaling
    return guess[: form.n] / scaling.columns, guess[form.n :] * scaling.objective / scaling.rows


def _steepest(data: StandardForm) -> float:
    """The largest weight that the curved parts of a normalised form put on a channel."""
    sizes = [largest(values(data, "Q"))]
    for curved in curved_parts(data).values():
        for term in curved.terms:
            slope = term.atom.slope(unit_centre(term))
            sizes.append(abs(term.weight * slope) * largest(term.coefficients))
    return max(sizes)


def _centres(pattern: Pattern, form: StandardForm, wanted: Ranging) -> dict[int, tuple[float, ...]]:
    """As wanted, as far as the range of each argument's constant reaches."""

    def reachable(term: Term, centre: float) -> float:
        reach = 0.99 * OFFSET_RANGE
        if isinstance(term.atom, Exp):
            return min(max(centre, term.offset - reach), term.offset + reach)
        return max(centre, abs(term.offset) / reach)

    return {
        row: tuple(map(reachable, curved.terms, wanted.centres[row]))
        if "terms" in pattern.vary or not curved.terms
        else pattern.ranging.centres[row]
        for row, curved in curved_parts(form).items()
    }


def _with_gentle_arguments(form: StandardForm, ranging: Ranging) -> Ranging:
    """No gain changes a term's argument, so its coefficients limit the unit of each variable."""
    excess = np.ones(form.n)
    for curved in curved_parts(normalised(form, ranging)).values():
        for term in curved.terms:
            np.maximum.at(excess, term.columns, np.abs(term.coefficients) / _FULL)
    scaling = replace(ranging.scaling, columns=ranging.scaling.columns / excess)
    return replace(ranging, scaling=scaling)


def _with_fuller_objective(form: StandardForm, ranging: Ranging) -> Ranging:
    """A first range leaves room for prices. Channels' errors make some of it worth using."""
    data = normalised(form, ranging)
    rows = max(largest(data.matrix.data), largest(data.offset))
    own = max(largest(data.cost), _steepest(replace(data, curved_rows={})))
    return _rescaled(ranging, 1.0, float(np.clip(rows / own, 1.0, _FULLER)) if own else 1.0)


def _with_idle_entries_shrunk(form: StandardForm, ranging: Ranging, guess: Vector) -> Ranging:
    """Large coefficients on an entry that is near zero would use up the range of all the others."""
    sizes = np.abs(np.concatenate(_scaled(form, ranging, guess)))
    least = np.append(np.minimum(sizes / _LARGEST, 1.0), 1.0)
    weights, factors = np.abs(linear_part(normalised(form, ranging)).toarray()), np.ones(len(least))
    for _ in range(12):
        peaks = (weights * np.outer(factors, factors)).max(axis=1)
        factors = np.maximum(factors / np.sqrt(np.maximum(peaks / _FULL, 1.0)), least)
    old, n = ranging.scaling, form.n
    scaling = Scaling(old.columns * factors[:n], old.rows * factors[n:-1], old.objective)
    return replace(ranging, scaling=scaling)


def _holds(built: Term, given: Term) -> bool:
    return built.atom == given.atom and bool(np.isin(given.columns, built.columns).all())


def _listed(curved: Curved, names: tuple[str, ...]) -> str:
    def described(term: Term) -> str:
        atom, name = term.atom, type(term.atom).__name__.lower()
        kind = f"{name} {atom.exponent:g}" if isinstance(atom, Power) else name
        return f"{kind} of {' and '.join(names[column] for column in term.columns)}"

    return ", ".join(map(described, curved.terms)) or "no exp, log or power term"
