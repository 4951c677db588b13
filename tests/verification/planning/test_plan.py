"""Which runs a solve makes, in which engine, and what its result says of them."""

import json
from pathlib import Path

import pytest
from command_line import tpcert as command

import tpcert
from tpcert.verification import fast
from tpcert.verification.campaigns.problem_mix import Mix
from tpcert.verification.options import make_options
from tpcert.verification.planning import first_design, make_plan
from tpcert.verification.planning.batch import run_boards
from tpcert.verification.planning.controllers import reduced
from tpcert.verification.planning.saved.design_file import design_text, saved_text
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.waveforms import CircuitRefused

EXAMPLES = Path(__file__).parents[3] / "examples"
LP, UNBOUNDED = EXAMPLES / "lp.toml", EXAMPLES / "unbounded.toml"
# The optimum, near (1000, 1001), is far larger than any of the data.
FAR = tpcert.Problem.lp([-1, 0], A_ub=[[1, -0.999], [-1, 1]], b_ub=[0.001, 1])


@pytest.fixture
def runs(monkeypatch):
    """The engine of each simulation, and whether its board was drawn."""
    made = []

    def watch(name, engine):
        def simulate(netlist, board, *rest, real=engine.simulate):
            made.append((name, board.noise is not None))
            return real(netlist, board, *rest)

        monkeypatch.setattr(engine, "simulate", simulate)

    watch("fast", fast)
    watch("ngspice", ngspice)
    return made


def test_every_engine_gets_the_same_design_and_planning_needs_no_other(runs):
    plans = [make_plan(FAR, make_options(engine=e)) for e in ("fast", "ngspice", "pyspice")]
    assert len({design_text(plan) for plan in plans}) == 1 and plans[0].attempts > 1
    assert set(runs) == {("fast", False)}


@pytest.mark.parametrize("seed", [None, 1])
def test_the_engine_that_was_asked_for_runs_once_and_gives_the_result(runs, seed):
    result = tpcert.solve(LP, seed=seed)
    *planning, last = runs
    assert set(planning) == {("fast", False)} and last == ("ngspice", bool(seed))
    assert (result.attempts, result.ranged) == (len(planning) + bool(seed), True)
    quick = tpcert.solve(LP, seed=seed, engine="fast")
    assert quick.attempts == result.attempts
    assert quick.x != result.x and quick.x == pytest.approx(result.x, abs=2e-3)


@pytest.mark.parametrize(
    ("index", "keeps_objective"),
    [(20, True), (1191, False), (1906, False)],
    ids=["poorly damped", "small kappa beside a curved row", "small kappa"],
)
def test_an_infeasible_finding_is_left_room_for_tolerances(index, keeps_objective):
    plan = make_plan(Mix("nlp").draw(8103, index).problem(), make_options(engine="fast"))
    assert plan.main.well_damped and plan.main.outcome.reading.margin < -0.05
    assert plan.main.outcome.constraints_only is not keeps_objective
    assert {result.status for result in run_boards(plan, range(8))} == {"infeasible"}


def test_a_range_has_room_for_either_end_of_a_tie():
    """Nominal parts share the sum among twelve variables, and a drawn board gives it all to one."""
    tie = tpcert.Problem.lp([1] * 12, A_ub=[[-1] * 12], b_ub=[-1])
    plan = make_plan(tie, make_options(engine="fast"))
    assert {result.status for result in run_boards(plan, range(8))} == {"optimal"}


def test_a_circuit_that_the_fast_engine_refuses_is_planned_in_the_other(runs, monkeypatch):
    def refuse(*_):
        raise CircuitRefused("not this one")

    monkeypatch.setattr(fast, "simulate", refuse)
    result = tpcert.solve(LP)
    assert result.status == "optimal" and runs == [("ngspice", False)] * result.attempts
    with pytest.raises(tpcert.InputError, match="not this one"):
        tpcert.solve(LP, engine="fast")


@pytest.mark.parametrize("coefficients", ["fixed", "programmable"])
def test_a_first_run_is_one_run_of_the_design_that_the_data_give(runs, tmp_path, coefficients):
    circuit = {"engine": "fast", "coefficients": coefficients, "ranging": False}
    result = tpcert.solve(FAR, seed=1, out=tmp_path, **circuit)
    assert runs == [("fast", True)] * result.attempts and result.ranged is False
    assert result.attempts == 1 or result.raw_verdict == "no optimum"
    options = make_options(**circuit)
    reduction = reduced(FAR, options)
    first = json.loads(saved_text(reduction, first_design(reduction, options)))
    assert json.loads((tmp_path / "design.json").read_text())["netlist"] == first["netlist"]


def test_a_first_run_that_finds_a_ray_counts_the_run_with_no_objective(runs):
    result = tpcert.solve(UNBOUNDED, seed=1, engine="fast", ranging=False)
    assert (result.status, result.attempts, result.ranged) == ("unbounded", 2, False)
    assert runs == [("fast", True)] * 2
    plan = make_plan(tpcert.read_problem(UNBOUNDED), make_options(engine="fast", ranging=False))
    (batched,) = run_boards(plan, [1])
    assert (batched.status, batched.attempts, batched.ranged) == ("unbounded", 2, False)


def test_traces_add_no_run_to_a_first_run():
    result = tpcert.solve(LP, seed=1, engine="fast", ranging=False, parasitics=True)
    assert (result.status, result.attempts, result.ranged) == ("optimal", 1, False)


@pytest.mark.parametrize("ranging", [True, False])
def test_a_saved_design_says_whether_it_had_seen_the_answer(tmp_path, ranging):
    tpcert.solve(LP, engine="fast", ranging=ranging, out=tmp_path)
    path = tmp_path / "design.json"
    again = tpcert.solve(LP, engine="fast", design=path, seed=1, ranging=False)
    assert (again.ranged, again.attempts) == (ranging, 1)
    older = json.loads(path.read_text())
    del older["ranged"]
    path.write_text(json.dumps(older))
    assert tpcert.solve(LP, engine="fast", design=path).ranged is None


def test_campaigns_with_and_without_ranging_say_so_and_never_mix(tmp_path):
    shared = ("--runs", 2, "--engine", "fast", "--jobs", 1, "--yield", 0)
    for name, *subject in (("montecarlo", LP), ("verify", "--family", "lp")):
        words = (name, *subject, *shared, "--out", tmp_path / name)
        first = command(*words, "--no-ranging")[1]
        assert first["ranged"] is False and "--no-ranging" in first["worst"]["replay"]
        assert "first run: made from the data alone" in str(tpcert.report(tmp_path / name))
    with pytest.raises(tpcert.InputError, match="another campaign: its ranging is False"):
        tpcert.montecarlo(LP, runs=2, engine="fast", yield_=0, out=tmp_path / "montecarlo")
    with pytest.raises(tpcert.InputError, match="another campaign: its ranging is False"):
        tpcert.verify(family="lp", runs=2, engine="fast", yield_=0, out=tmp_path / "verify")
