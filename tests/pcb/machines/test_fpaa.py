"""Module lists for the AN231E04, and the sampled systems that are run from them."""

import json
import math
import re
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import EXAMPLES

from tpcert.cli import main
from tpcert.errors import InputError
from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.instructions import instructions
from tpcert.pcb.machines.fpaa.limits import check_listing
from tpcert.pcb.machines.fpaa.listing import Feed, IoCell, Listing, Module, read_listing
from tpcert.pcb.machines.fpaa.machine import simulate_listing, solve_on_fpaa
from tpcert.pcb.machines.fpaa.sampling import run_listing
from tpcert.pcb.machines.readings import Readings
from tpcert.problems.readers import read_problem
from tpcert.verification.oracle.judge import judge

LP = str(EXAMPLES / "machines/lp.toml")
TP = 0.2


@cache
def solved(name):
    problem = read_problem(EXAMPLES / f"{name}.toml")
    return problem, solve_on_fpaa(problem, TP, 24)


def lp_listing():
    return read_listing(solved("machines/lp")[1].main.text)


def rerun_lp(listing, seed=None):
    mapped = solved("machines/lp")[1]
    return simulate_listing(listing.text(), mapped.reduction, mapped.main.run.design.request, seed)


def module(name, kind, *feeds, at=1):
    return Module(name, at, kind, "", 250e3, 25e3, tuple(Feed(*feed) for feed in feeds))


def bench(*modules, cells=()):
    """One chip whose first module is a +2 V constant, called two."""
    read = IoCell("read", 1, "Output", "two")
    every = (module("two", "Voltage"), *modules)
    return Listing("bench", 2, TP, every, (read, *cells), Readings((), "read", (), ()))


@pytest.mark.parametrize(
    ("name", "chips"), [("machines/lp", 8), ("machines/qp", 10), ("machines/infeasible", 10)]
)
def test_examples_give_the_right_answer_within_each_chip(name, chips):
    problem, mapped = solved(name)
    truth, result, listing = judge(problem), mapped.result, json.loads(mapped.main.text)
    assert result.status == truth.status
    assert truth.x is None or truth.error(np.array(list(result.x.values()))) <= 0.05
    assert not result.overload
    assert listing["chips"] <= chips

    assert max(Counter(cell["chip"] for cell in listing["cells"]).values()) <= 7
    for number in range(1, listing["chips"] + 1):
        kinds = Counter(m["kind"] for m in listing["modules"] if m["chip"] == number)
        assert kinds.total() <= 8
        assert kinds.total() + kinds["Multiplier"] - kinds["Voltage"] <= 8
        assert kinds["Multiplier"] + kinds["RectifierFilter"] <= 4


def test_the_modules_follow_the_clock_and_the_path():
    run = solved("machines/lp")[1].main.run
    names = {m.purpose: m.name for m in lp_listing().modules}
    for time in (0.2 * TP, 0.4 * TP, TP):
        clock = math.tan(math.atan(2.7) - math.pi / 2 * time / TP) / 2.7
        assert run.waves.at(names["R / 2, the clock"], time) / 5 == pytest.approx(clock, abs=0.02)
        mu = run.design.request.ranging.level**2 * max(clock, 0)
        for label in ("beans", "rice", "c1", "τ"):
            assert run.waves.at(names[f"x s[{label}]"], time) / 10 == pytest.approx(mu, abs=2e-3)


def test_drawn_parts_keep_the_finding():
    outcome = rerun_lp(lp_listing(), seed=1).outcome
    assert outcome.finding == "optimal"
    assert outcome.reading.margin != solved("machines/lp")[1].main.run.outcome.reading.margin


def test_a_mistyped_gain_changes_the_system_and_is_not_believed():
    listing = lp_listing()
    modules = tuple(
        replace(m, feeds=(replace(m.feeds[0], gain=1.4 * m.feeds[0].gain), *m.feeds[1:]))
        if m.purpose == "terms of v[c1]"
        else m
        for m in listing.modules
    )
    outcome = rerun_lp(replace(listing, modules=modules)).outcome
    assert (outcome.raw_verdict, outcome.finding) == ("optimum", "inconclusive")


def test_modules_sample_quantise_and_clip():
    listing = bench(
        module("ramp", "Integrator", ("two", 0.003)),
        module("small", "FilterBilinear", ("two", 0.015)),
        module("product", "Multiplier", ("two", 0.5), ("small", 1.0)),
        module("blocked", "RectifierFilter", ("two", -1.0)),
    )
    volts = run_listing(listing, 1e-3).volts
    # After 25 clocks of 4 µs, the first of which the constant took.
    assert volts["ramp"][1] == pytest.approx(24 * 2 * 0.003 * 4)
    assert volts["ramp"][-1] == 3
    assert volts["small"][-1] == pytest.approx(0.03)
    assert volts["product"][-1] == pytest.approx(3 / 128)
    assert volts["blocked"][-1] == 0


def test_a_hold_delays_by_one_clock():
    ramp = module("ramp", "Integrator", ("two", 0.003))
    volts = run_listing(bench(ramp, module("held", "Hold", ("ramp", 1.0))), 2e-4).volts
    assert volts["ramp"][1] - volts["held"][1] == pytest.approx(2 * 0.003 * 4)


def test_a_multiplier_loses_gain_at_any_module_but_a_hold():
    listing = bench(
        module("product", "Multiplier", ("two", 0.5), ("two", 1.0)),
        module("held", "Hold", ("product", 1.0)),
        module("direct", "FilterBilinear", ("product", 1.0)),
    )
    losses = []
    for seed in (None, *range(8)):
        volts = run_listing(listing, 4e-4, seed).volts
        assert volts["held"][-1] == pytest.approx(volts["product"][-1], rel=0.005)
        losses.append(1 - volts["direct"][-1] / volts["product"][-1])
    assert losses[0] == pytest.approx(0.225)
    assert 0.095 < min(losses) < 0.2 < 0.25 < max(losses) < 0.355


def loops_without_a_hold(listing):
    """The items that lie on a cycle of anything but Holds, by a closure and not by a search."""
    sources = {m.name: [f.source for f in m.feeds] * (m.kind != "Hold") for m in listing.modules}
    sources |= {cell.name: [cell.source] for cell in listing.cells}
    reach = np.array([[other in sources[name] for other in sources] for name in sources])
    for middle in range(len(reach)):
        reach |= np.outer(reach[:, middle], reach[middle])
    return [name for name, looped in zip(sources, reach.diagonal(), strict=True) if looped]


@pytest.mark.parametrize("name", ["machines/lp", "machines/qp", "machines/infeasible"])
def test_every_cycle_has_a_hold_and_only_holds_read_multipliers(name):
    listing = read_listing(solved(name)[1].main.text)
    assert loops_without_a_hold(listing) == []
    kinds = {m.name: m.kind for m in listing.modules}
    readers = {
        m.kind for m in listing.modules for f in m.feeds if kinds.get(f.source) == "Multiplier"
    }
    assert readers == {"Hold"}


def test_free_variables_and_equalities_get_their_holds(tmp_path):
    path = tmp_path / "free.toml"
    path.write_text(
        'minimize = "(a - b)^2 + (a - 3)^2"\nsubject_to = ["a + b == 2"]\n'
        "[variables]\na = {}\nb = {}\n"
    )
    mapped = solve_on_fpaa(read_problem(path), TP, 24)
    assert loops_without_a_hold(read_listing(mapped.main.text)) == []
    assert mapped.result.x == pytest.approx({"a": 1.4, "b": 0.6}, abs=0.05)


def test_a_list_that_lacks_any_one_of_its_holds_is_refused():
    listing = lp_listing()
    holds = [m for m in listing.modules if m.kind == "Hold"]
    assert len(holds) == 13
    for hold in holds:
        modules = (replace(m, kind="FilterBilinear") if m is hold else m for m in listing.modules)
        broken = replace(listing, modules=tuple(modules))
        assert hold.name in loops_without_a_hold(broken)
        with pytest.raises(InputError, match=f"the loop .*{hold.name}.* has no Hold"):
            rerun_lp(broken)


def test_gains_are_ratios_of_whole_capacitors_over_one_shared_one():
    wanted = [math.pi, -1 / math.e, 0.0123]
    gains = chip.realised(wanted)
    whole = [n for n in range(1, 256) if np.allclose(gains * n, np.rint(gains * n), atol=1e-9)]
    assert whole
    assert np.abs(gains).max() * whole[0] <= 255 + 1e-9
    assert 1e-5 < np.abs(gains - wanted).max() < 0.01


def copies(count, kind, *feeds):
    return [module(f"m{index}", kind, *feeds) for index in range(count)]


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        (bench(*copies(8, "FilterBilinear", ("two", 1))), "chip 1 needs 9 modules, and has 8"),
        (bench(*copies(5, "Multiplier", ("two", 1), ("two", 1))), "needs 10 op-amps, and has 8"),
        (bench(*copies(5, "RectifierFilter", ("two", 1))), "needs 5 comparators, and has 4"),
        (
            bench(cells=[IoCell(f"io{n}", 1, "Output", "two") for n in range(7)]),
            "chip 1 needs 8 I/O cells, and has 7",
        ),
        (bench(module("two", "Voltage")), "two is used 2 times"),
        (bench(module("m", "FilterBilinear", ("two", 1), at=2)), "no module or input of its chip"),
        (bench(module("m", "SumFilter", *[("two", 1)] * 4)), "has 4 inputs, not 2 or 3"),
        (bench(module("m", "Integrator", ("two", 0.001))), "gain of 0.004, outside 0.01 to 3.9"),
        (bench(module("m", "Hold", ("two", 0.5))), "is a Hold, whose gain is 1 and not 0.5"),
        (bench(module("m", "Divider")), "is a 'Divider', not one of"),
        (bench(cells=[IoCell("in", 2, "Input", "two")]), "in takes two, which is no output cell"),
    ],
)
def test_a_planted_fault_is_refused(listing, message):
    with pytest.raises(InputError, match=message):
        check_listing(listing)


def test_the_page_lists_every_module_and_keeps_names_as_text():
    listing = lp_listing()
    modules = tuple(replace(m, purpose="<b>") for m in listing.modules)
    run = solved("machines/lp")[1].main.run
    page = instructions(replace(listing, title="<b>", modules=modules), run)
    assert "<b>" not in page
    assert "no bitstream" in page
    assert all(f"<td>{item.name}</td>" in page for item in (*listing.modules, *listing.cells))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LP, "--tp", "10ms"], "250 kHz.* at least 40 ms"),
        ([LP, "--tp", "1s"], "at most 300 ms"),
        ([LP, "--chips", "3"], r"at least 8 AN231E04 chips.* allows 3.* modules \(there are 24\)"),
        (
            [str(EXAMPLES / "infeasible.toml"), "--chips", "12"],
            r"needs 14 AN231E04 chips.* I/O cells \(there are 84\)",
        ),
        ([str(EXAMPLES / "nlp.toml")], "linear or quadratic objective only"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message, tmp_path, capsys):
    assert main(["fpaa", *arguments, "--out", str(tmp_path)]) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())


def test_the_command_writes_the_list_that_it_simulated(tmp_path, capsys):
    assert main(["fpaa", LP, "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.startswith("optimal")
    assert (tmp_path / "modules.json").read_text() == solved("machines/lp")[1].main.text
    assert json.loads((tmp_path / "result.json").read_text())["needs"]["chips"] == 8
