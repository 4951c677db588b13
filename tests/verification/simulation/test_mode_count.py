"""Counting poorly damped modes, against the eigenvalues."""

import numpy as np
import pytest

from tpcert.cells.board import Board
from tpcert.cells.netlist import Kind
from tpcert.problems.families import authors_problem
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import make_plan
from tpcert.verification.simulation.linear_system import Entries, LinearSystem
from tpcert.verification.simulation.mode_count import count_modes
from tpcert.verification.simulation.small_signal import modes


def resonators(pairs):
    """Two nodes for each (rate, damping ratio), with the determinant s² + 2 ζ ω s + ω²."""
    terms = []
    for index, (rate, damping) in enumerate(pairs):
        a, b = 2 * index, 2 * index + 1
        terms += [(a, a, 2 * damping * rate, 1), (a, b, rate, 0), (b, a, -rate, 0), (b, b, 0, 1)]
    rows, columns, siemens, farads = np.array(terms).T
    return Entries(2 * len(pairs), rows.astype(np.intp), columns.astype(np.intp), siemens, farads)


@pytest.mark.parametrize("damping", [-0.5, -1e-3, 0.004, 0.049])
def test_one_poor_mode_is_found_among_many_that_are_nearly_poor(damping):
    for rate in np.geomspace(6e3, 1e9, 23):
        crowd = [(rate, 0.051)] * 40
        assert count_modes(resonators(crowd), 0.05, 5e3, 1e12) == 0
        assert count_modes(resonators([*crowd, (rate, damping)]), 0.05, 5e3, 1e12) == 2


def test_a_slow_mode_is_not_counted():
    assert count_modes(resonators([(4e3, -0.1)]), 0.05, 5e3, 1e12) == 0


def test_a_mode_on_the_edge_gives_no_count():
    assert count_modes(resonators([(1e6, 0.05)]), 0.05, 5e3, 1e12) is None


@pytest.mark.parametrize("family", ["lp", "nlp"])
def test_the_count_is_that_of_the_eigenvalues(family):
    run = make_plan(authors_problem(family, 1), make_options(engine="fast")).main
    netlist, counts = run.design.netlist, []
    volts = run.waves.all_at(run.design.release + run.design.request.tp)
    for speed in (1.0, 0.1, 0.02):
        board = Board({part.ref: {"speed": speed} for part in netlist.by_kind()[Kind.OPAMP]})
        system = LinearSystem(netlist.components(), netlist.parts, board, volts)
        found = modes(system)
        counts.append(np.sum((-found.real < 0.05 * abs(found)) & (abs(found) > 5e3)))
        assert count_modes(system.entries, 0.05, 5e3, 1e12) == counts[-1]
    assert counts[0] == 0 < counts[-1]
