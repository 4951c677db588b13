"""A saved design is used as it is, whatever the compiler has become."""

import gzip
import json
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLES, error_of, from_text

from tpcert import InputError, Problem, read_problem
from tpcert.cells.board import Board
from tpcert.cells.netlist import Kind
from tpcert.cells.part_files import load_parts
from tpcert.errors import InputWarning
from tpcert.pcb.project import project_files, write_project
from tpcert.pcb.readback.as_built import parasitic_plan, schematic_plan
from tpcert.problems.standard import reduce
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.campaigns.provenance import asked, made
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning import plan as planner
from tpcert.verification.planning.decks import standalone_deck
from tpcert.verification.planning.plan import chosen_design, first_design, make_plan
from tpcert.verification.planning.saved.design_file import DESIGN_FILE, design_text, saved_text
from tpcert.verification.planning.solving import solve_plan

VERSION_1 = Path(__file__).with_name("version_1")
LP = read_problem(EXAMPLES / "lp.toml")


@cache
def planned(name, **options):
    return make_plan(
        read_problem(EXAMPLES / f"{name}.toml"), make_options(engine="fast", **options)
    )


@pytest.fixture
def saved(tmp_path):
    def write(text):
        (tmp_path / DESIGN_FILE).write_text(text, encoding="utf-8")
        return tmp_path / DESIGN_FILE

    return write


@pytest.fixture
def remove_compiler(monkeypatch):
    def remove():
        for name in list(TOPOLOGIES):
            monkeypatch.delitem(TOPOLOGIES, name)
        monkeypatch.setattr(planner, "first_ranging", None)

    return remove


def solved(problem, path, seed=None):
    return solve_plan(make_plan(problem, make_options(design=path, engine="fast")), seed).result


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("lp", {"tp": "5ms", "topology": "direct", "parts": "standard"}),
        ("nlp", {}),
        ("infeasible", {}),
        ("unbounded", {}),
        ("unbounded", {"vary": "b,c"}),
    ],
)
def test_a_saved_design_gives_the_same_boards(name, options, saved, remove_compiler):
    plan = planned(name, **options)
    path = saved(design_text(plan))
    remove_compiler()
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        again = make_plan(plan.reduction.problem, make_options(design=path, engine="fast"))
    before, after = (solve_plan(one, seed=3).result for one in (plan, again))
    assert replace(after, attempts=before.attempts, total_time=before.total_time) == before
    assert again.attempts == (2 if name == "unbounded" else 1)
    assert asked("solve", {}, 0, again.options) == asked("solve", {}, 0, plan.options)
    assert made("design", again.design) == made("design", plan.design)
    assert design_text(again) == design_text(plan)


def test_it_is_drawn_as_before_with_no_run(saved, remove_compiler, monkeypatch):
    plan = planned("unbounded")
    files = project_files(plan.reduction, plan.design)
    assert files[DESIGN_FILE] == design_text(plan)
    remove_compiler()
    monkeypatch.setattr(planner, "run_design", None)
    options = make_options(design=saved(design_text(plan)))
    assert project_files(*chosen_design(plan.reduction.problem, options, True)) == files


def test_traces_are_added_to_it_and_are_not_saved(saved):
    text = design_text(planned("lp"))
    plan = parasitic_plan(LP, make_options(design=saved(text), engine="fast"))
    assert error_of(solve_plan(plan).result, LP) < 0.01
    assert len(plan.main.design.netlist.cells) > len(plan.design.netlist.cells)
    assert design_text(plan) == text


def test_it_holds_the_figures_of_a_users_parts(saved, tmp_path):
    (parts := tmp_path / "mine.toml").write_text("[resistor]\ntolerance = 0.002\n")
    path = saved(saved_text(*chosen_design(LP, make_options(parts=parts), False)))
    parts.write_text("[resistor]\ntolerance = 0.003\n")
    assert make_options(design=path).parts.resistor.tolerance == 0.002
    with pytest.raises(InputError, match="other figures than --parts mine"):
        make_options(design=path, parts=parts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tp": "1ms"}, "made with --tp 0.01, not 0.001"),
        ({"topology": "direct"}, "made with --topology path, not direct"),
        ({"parts": "standard"}, "made with --parts precision, not standard"),
        ({"vary": "b"}, "made with --vary nothing, not b"),
        ({"coefficients": "programmable"}, "made with --coefficients fixed"),
        ({"board": "board.json"}, "leave --board out"),
        ({"engine": "ideal"}, "has no circuit"),
    ],
)
def test_an_option_that_conflicts_is_refused(saved, options, message):
    path = saved(design_text(planned("lp")))
    assert make_options(design=path, tp="10ms", topology="path", parts="precision").design
    with pytest.raises(InputError, match=message):
        make_options(design=path, **options)


@pytest.mark.parametrize(
    ("objective", "rows", "y"),
    [
        ("x + y", ["x + y >= 1", "x <= 2*y"], (0, None)),
        ("x + y", ["x + y == 1"], (0, None)),
        ("x + y", ["x + y >= 1"], (None, None)),
        ("x^2 + y", ["x + y >= 1"], (0, None)),
        ("exp(x) + y", ["x + y >= 1"], (0, None)),
    ],
)
def test_a_problem_of_another_shape_is_refused(saved, tmp_path, objective, rows, y):
    own = from_text(tmp_path, "x + y", ["x + y >= 1"], x=(0, None), y=(0, None))
    path = saved(saved_text(*chosen_design(own, make_options(), False)))
    with pytest.raises(InputError, match="variables, rows or nonlinear terms differ"):
        solved(from_text(tmp_path, objective, rows, x=(0, None), y=y), path)


@pytest.mark.parametrize(
    "data",
    [
        ([-1, -2], [[1, 1], [1, 3]], [4, 6]),
        ([1, 1], [[-1, -1], [1, 2]], [-3, 1]),
        ([-1, -1], [[1, -1], [-1, -0.1]], [1, -0.5]),
    ],
    ids=["optimal", "infeasible", "unbounded"],
)
def test_other_numbers_never_get_a_wrong_answer(saved, data):
    path = saved(design_text(make_plan(Problem.lp(*data), make_options(engine="fast"))))
    random, statuses = np.random.default_rng(1), set()
    for spread in (1e-5, 0.1, 0.3, 1, 1, 3, 3, 10):
        other = Problem.lp(*(v * (1 + spread * random.normal(size=np.shape(v))) for v in data))
        with pytest.warns(InputWarning, match="made for other numbers"):
            result = solved(other, path)
        statuses.add(result.status)
        assert result.status in ("inconclusive", judge(other).status)
        assert result.status != "optimal" or error_of(result, other) < 0.03
    assert statuses == {"inconclusive", judge(Problem.lp(*data)).status}


def test_a_circuit_with_no_objective_does_not_call_a_feasible_point_optimal(saved):
    reduction = reduce(LP)
    bare = first_design(reduction, make_options(), reduction.form.without_objective())
    result = solved(LP, saved(saved_text(reduction, bare)))
    assert (result.raw_verdict, result.status) == ("optimum", "inconclusive")


PART = ("netlist", "cells", 1, "components", 0)


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (("schema",), 3, "schema 3 is not one"),
        (("origin",), None, "which problem"),
        (("release",), -1, "must be positive"),
        (("request", "tp"), float("nan"), "request, tp must be a finite number"),
        (("request", "ranging", "scaling", "rows"), [1.0], "do not fit its size"),
        (("request", "form", "matrix"), [[10**12, 2], []], "damaged"),
        (("probes", "margin", "terms", 0, "net"), "a)\nshell ls", "no part is on the net"),
        (("probes", "state"), [], "do not fit its size"),
        (("netlist", "parts", "opamp", "gain"), 0, "opamp.gain must be more than zero"),
        (("netlist", "cells", 1, "block", "name"), "../up", "not the name of a block"),
        ((*PART, "nets", 0), "a\n.include x", "not the name of a net"),
        ((*PART, "nets"), ["p10"], "must be on 2 nets"),
        ((*PART, "package"), "V1", "not a designator"),
        ((*PART, "package"), "R2", "designator of two parts"),
        ((*PART, "value"), 0, "cannot have the value"),
        ((*PART, "kind"), "VALVE", "cells 2, components 1, kind must be one of"),
    ],
)
def test_a_damaged_file_is_refused(saved, keys, value, message):
    data = place = json.loads(design_text(planned("lp")))
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = value
    with pytest.raises(InputError, match=message):
        chosen_design(LP, make_options(design=saved(json.dumps(data))), False)


def test_its_words_stay_comments_in_a_deck(saved):
    text = design_text(planned("lp"))
    for old in ('"note": "', '"equation": "', '"title": "', '"topology": "', '"name": "precision'):
        text = text.replace(old, old + r"\n.include injected\n")
    deck = standalone_deck(*chosen_design(LP, make_options(design=saved(text)), False), Board())
    assert "injected" in deck and "\n.include" not in deck


def version_1(topology):
    return gzip.decompress((VERSION_1 / f"{topology}.json.gz").read_bytes()).decode()


@pytest.mark.parametrize(
    ("topology", "file"),
    [
        ("path", VERSION_1 / "curved.toml"),
        ("direct", EXAMPLES / "lp.toml"),
        ("newton", EXAMPLES / "qp.toml"),
        ("newton-flow", VERSION_1 / "free.toml"),
    ],
)
def test_version_1_gets_the_probes_that_it_was_drawn_with(topology, file, saved, remove_compiler):
    remove_compiler()
    options = make_options(design=saved(version_1(topology)))
    reduction, design = chosen_design(read_problem(file), options, True)
    p = design.probes
    sums = (*p.state, *p.slack, p.margin, *p.quotients.values(), *p.arguments.values())
    expected = json.loads((VERSION_1 / "probes.json").read_text())[topology]
    assert [[[t.net, pytest.approx(t.weight)] for t in s.terms] for s in sums] == expected
    assert make_options(design=saved(saved_text(reduction, design))).design.probes == p


def test_version_1_is_solved_alone_and_beside_its_schematic(saved, tmp_path, remove_compiler):
    remove_compiler()
    problem, path = read_problem(VERSION_1 / "curved.toml"), saved(version_1("path"))
    options = make_options(design=path, engine="fast")
    assert error_of(solved(problem, path), problem) < 0.02
    files = project_files(*chosen_design(problem, options, False))
    write_project(tmp_path / "board", files | {DESIGN_FILE: version_1("path")})
    TOPOLOGIES["path"] = None
    plan, edits = schematic_plan(problem, make_options(engine="fast"), tmp_path / "board")
    assert edits == [] and error_of(solve_plan(plan).result, problem) < 0.02


def test_a_design_from_before_the_rtd_keeps_its_uncompensated_cells(saved):
    options = make_options(design=saved(version_1("path")), parts="precision")
    assert not options.parts.rtd.fitted
    assert options.design.netlist.count()[Kind.TRANSISTOR]
    assert not options.design.netlist.count()[Kind.RTD]


def test_version_1_needs_a_users_part_set_again(saved):
    path = saved(version_1("direct").replace('"standard"', '"mine"'))
    with pytest.raises(InputError, match="only the name of its part set, 'mine'"):
        make_options(design=path)
    assert make_options(design=path, parts=replace(load_parts("standard"), name="mine")).tp == 0.005
