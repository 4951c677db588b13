"""Each command is a function, with the same options and the same figures."""

import argparse
import inspect
import json
import re
import shlex
import shutil

import numpy as np
import pytest
from command_line import tpcert as command
from helpers import EXAMPLES

import tpcert
from tpcert.cli import COMMANDS
from tpcert.problems.units import seconds

LP, SMALL = EXAMPLES / "lp.toml", EXAMPLES / "machines" / "lp.toml"


@pytest.mark.parametrize("add_flags", COMMANDS)
def test_flags_and_keywords_are_in_step(add_flags):
    name = add_flags.__name__
    parser = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    add_flags(parser)
    flags = {action.dest: action for action in parser._actions if action.dest != "json"}
    keywords = inspect.signature(getattr(tpcert, name)).parameters
    assert name in tpcert.__all__
    assert set(flags) == set(keywords)
    for key, flag in flags.items():
        default = keywords[key].default
        assert flag.default is argparse.SUPPRESS
        assert flag.required == (default is inspect.Parameter.empty)
        if flag.option_strings:
            spelt = flag.option_strings[-1].removeprefix("--").removeprefix("no-")
            assert spelt.replace("-", "_") == key.rstrip("_")
        if (stated := re.search(r"\(default ([^)]+)\)", flag.help)) and default is not None:
            read = seconds if flag.metavar == "TIME" else flag.type
            assert read(stated[1]) == read(default)


def test_every_exported_name_loads():
    assert all(getattr(tpcert, name).__name__ == name for name in tpcert.__all__)


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "flags", "kind"),
    [
        ("solve", [LP], {"vary": ["b"], "tp": "20ms"}, "--vary b --tp 20ms", "Result"),
        ("montecarlo", [SMALL], {"runs": np.int64(2)}, "--runs 2", "CampaignResult"),
        ("verify", [], {"family": "lp", "runs": 1}, "--family lp --runs 1", "CampaignResult"),
        ("kicad", [SMALL], {"pdf": False}, "--no-pdf", "KicadProject"),
        ("program", [SMALL], {"ranging": False}, "--no-ranging", "Codes"),
        ("response", [SMALL], {"cell": "v_tau"}, "--cell v_tau", "ResponseResult"),
        ("that", [SMALL], {"seed": 1}, "--seed 1", "MachineResult"),
        ("fpaa", [SMALL], {}, "", "MachineResult"),
    ],
)
def test_a_function_prints_nothing_and_returns_what_its_command_prints(
    name, arguments, keywords, flags, kind, tmp_path, capfd
):
    out = {} if name == "program" else {"out": str(tmp_path)}
    result = getattr(tpcert, name)(*arguments, **keywords, **out)
    assert capfd.readouterr().out == ""
    assert type(result) is getattr(tpcert, kind)
    shutil.rmtree(tmp_path)  # or a campaign would give its stored figures
    _, printed = command(name, *arguments, *flags.split(), *(["--out", tmp_path] if out else []))
    assert result.as_dict() == printed
    assert json.loads(json.dumps(result.as_dict())) == printed


def test_a_problem_built_in_python_is_certified_and_its_worst_board_replays(tmp_path):
    problem = tpcert.Problem.lp([1], A_ub=[[-1]], b_ub=[-1.3])
    search = {"tp": "50us", "max_tp": 50e-6, "yield_": 0.1, "search_runs": 1, "engine": "ngspice"}
    found = tpcert.certify(problem, out=tmp_path, temperature=0, jobs=1, **search)
    assert (found.passed, found.tp, found.yield_) == (True, 50e-6, 1.0)
    assert 0 < found.error.max < found.tol and found.page.is_file()
    _, replayed = command(*shlex.split(found.replay)[1:-2])
    assert replayed["objective"] == found.as_dict()["worst"]["objective"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"topolgy": "newton"}, "montecarlo has no option 'topolgy'; did you mean 'topology'"),
        ({"yield": 0.9}, "did you mean 'yield_'"),
        ({"zzz": 1}, "choose from problem, out, runs"),
        ({"runs": 2.5}, "runs must be a whole number, not 2.5"),
        ({"temperature": "hot"}, "temperature must be a number"),
        ({"problem": [1, 2]}, "a tpcert.Problem or a file's path, not a list"),
    ],
)
def test_bad_keywords_are_named(keywords, message, tmp_path):
    with pytest.raises(tpcert.InputError, match=message):
        tpcert.montecarlo(**{"problem": LP, "out": tmp_path / "out", **keywords})
    assert not (tmp_path / "out").exists()
