"""CVXPY's expression trees as arrays of tpcert's expressions.

CVXPY's own canonical form would add a variable for every square. Reading the tree keeps a
quadratic in the user's variables, and lets a refusal name the term as it was written.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from numpy.typing import NDArray
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems import algebra
from tpcert.problems.expression import Expression, Operand, as_expression, exp, log
from tpcert.problems.parameters import ALLOWED_USE
from tpcert.problems.text import printable, quoted

Entries: TypeAlias = NDArray[Any]  # floats if all are constant, otherwise Expression objects

LARGEST = (cp.abs, cp.maximum, cp.max, cp.norm_inf)
SMALLEST = (cp.minimum, cp.min)
_PRODUCTS = (MulExpression, DivExpression, cp.kron, cp.conv, cp.convolve)


class Translator:
    """`leaves` holds each variable's and parameter's entries by its id.

    `above` gives a new variable that is no less than each of some expressions.
    """

    def __init__(self, leaves: dict[int, Entries], above: Callable[[Entries], Expression]) -> None:
        self._leaves = leaves
        self._above = above
        self._done: dict[int, tuple[Any, Entries]] = {}  # holding the node keeps its id its own

    def entries(self, node: Any) -> Entries:
        if id(node) not in self._done:
            self._done[id(node)] = node, np.asarray(self._translate(node)).reshape(node.shape)
        return self._done[id(node)][1]

    def candidates(self, node: Any) -> Entries:
        """What an atom in LARGEST or SMALLEST chooses among, along one more axis."""
        arguments = [self.entries(argument) for argument in node.args]
        if isinstance(node, cp.abs | cp.maximum | cp.minimum):
            choices = np.stack(np.broadcast_arrays(*arguments), axis=-1)
        else:
            choices = _grouped(node, arguments[0])
        both_signs = isinstance(node, cp.abs | cp.norm_inf)
        return np.concatenate([choices, -choices], axis=-1) if both_signs else choices

    def _translate(self, node: Any) -> Any:
        if node.is_complex():
            raise _refused(node, "it is complex")
        if isinstance(node, cp.Variable | cp.Parameter):
            if node.id not in self._leaves:
                raise InputError(f"{node.name()} is not part of the problem")
            return self._leaves[node.id]
        if not node.variables() and not node.parameters():
            return _dense(node.value)
        if isinstance(node, (*LARGEST, *SMALLEST, cp.norm1)):
            return self._piecewise(node)
        if isinstance(node, Power):
            return self._power(node)
        return _applied(node, [self.entries(argument) for argument in node.args])

    def _piecewise(self, node: Any) -> Any:
        if not node.variables():
            raise _refused(node, ALLOWED_USE)
        if isinstance(node, cp.norm1):
            return _grouped(node, self.entries(cp.abs(node.args[0]))).sum(axis=-1)
        sign = 1.0 if isinstance(node, LARGEST) else -1.0
        choices = sign * self.candidates(node).reshape(node.size, -1)
        return [sign * self._above(among) for among in choices]

    def _power(self, node: Any) -> Any:
        if node.p.parameters():
            raise _refused(node, ALLOWED_USE)
        base, exponent = node.args[0], float(node.p.value)
        if exponent == 2 and isinstance(base, Pnorm) and base.p == 2:
            return _grouped(base, self.entries(base.args[0]) ** 2).sum(axis=-1)
        if exponent in (0, 1) or (exponent > 0 and exponent % 2 == 0):
            if exponent > 2 and not np.log2(exponent).is_integer():
                raise _refused(node, "CVXPY defines this even power only for a positive base")
            return self.entries(base) ** exponent
        flats = [as_expression(entry).flat for entry in self.entries(base).flat]
        return [Expression(flat=algebra.half_line_power(flat, exponent)) for flat in flats]


def _applied(node: Any, arguments: list[Entries]) -> Any:
    first, last = arguments[0], arguments[-1]
    if isinstance(node, cp.exp | cp.log):  # log1p is a kind of log
        function = exp if isinstance(node, cp.exp) else log
        return [
            function(entry + 1 if isinstance(node, cp.log1p) else entry) for entry in first.flat
        ]
    if isinstance(node, QuadForm | cp.quad_over_lin) and last.dtype == object:
        reason = ALLOWED_USE if node.args[1].parameters() else "it divides by a variable"
        raise _refused(node, reason)
    if isinstance(node, QuadForm):
        return first.ravel() @ (last @ first.ravel())
    if isinstance(node, cp.quad_over_lin):
        return _grouped(node, first**2).sum(axis=-1) / float(last.item())
    if isinstance(node, DivExpression):
        return first / last
    if isinstance(node, cp.multiply):
        return first * last
    if isinstance(node, MulExpression):
        return first @ last if first.ndim and last.ndim else first * last
    if isinstance(node, _PRODUCTS):
        if first.dtype == last.dtype:
            raise _refused(node, "one of its factors must be constant")
        if first.dtype == object:
            return _linear(lambda values: node.numeric([values[0], last]), [first])
        return _linear(lambda values: node.numeric([first, values[0]]), [last])
    if isinstance(node, AffAtom) and node.is_atom_affine():
        return _linear(node.numeric, arguments)
    advice = "; use sum_squares and square the other side" if isinstance(node, Pnorm) else ""
    raise _refused(node, f"tpcert has no such function{advice}")


def _linear(function: Callable[[list[Entries]], Any], arguments: list[Entries]) -> list[Operand]:
    """Apply a linear function of numbers to expressions, by trying it on each unit vector."""
    probes = [np.zeros(argument.shape) for argument in arguments]
    sums: list[list[tuple[float, Expression]]] = [[] for _ in _dense(function(probes)).flat]
    for probe, argument in zip(probes, arguments, strict=True):
        for index, entry in np.ndenumerate(argument):
            probe[index] = 1.0
            weights = _dense(function(probes)).ravel()
            probe[index] = 0.0
            for row in np.flatnonzero(weights):
                sums[row].append((float(weights[row]), as_expression(entry)))
    return [Expression(flat=Expression(*parts).flat) for parts in sums]


def _grouped(node: Any, entries: Entries) -> Entries:
    """With the entries that an atom reduces to one along a last axis."""
    entries = np.asarray(entries)
    if node.axis is not None:
        axes = np.atleast_1d(node.axis).tolist()
        entries = np.moveaxis(entries, axes, range(-len(axes), 0))
    return entries.reshape(*node.shape, -1)


def _dense(value: Any) -> Entries:
    return np.array(value.toarray() if sparse.issparse(value) else value, dtype=float)


def _refused(node: Any, reason: str) -> InputError:
    return InputError(f"the term {quoted(printable(str(node)))} is not supported: {reason}")
