"""An exported deck gives a verdict only after a whole run."""

import re
import subprocess

import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.verification.simulation import ngspice

EDITS = {
    "halted before Tp": ("^run$", "stop when time > 2m\nrun"),
    "halted after Tp": ("^run$", "stop when time > 12m\nrun"),
    "no convergence": (r"^\.control", "Bflip q 0 V=time>2m ? (v(q)>0.5 ? 0 : 1) : 0\n.control"),
    "singular": (r"^\.control", "Vshort vcc 0 3\n.control"),
    "unreadable": (r"^\.control", "Xlost a b nothing\n.control"),
    "no analysis": (r"^\.tran.*", ""),
    "no verdict net": (r"^save v\(verdict\)", ""),
}


@pytest.fixture(scope="module", params=["lp.toml", "control/cart.toml"])
def deck(request):
    return tpcert.netlist(EXAMPLES / request.param, ranging=False)


def run(text, folder):
    (folder / "deck.cir").write_text(text)
    command = [ngspice.program(), "-n", "-b", "deck.cir"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def test_a_whole_run_gives_a_verdict(deck, tmp_path):
    finished = run(deck, tmp_path)
    assert finished.returncode == 0
    assert "verdict: optimum" in finished.stdout


@pytest.mark.parametrize("edit", EDITS)
def test_a_run_that_stops_early_gives_none_and_fails(deck, edit, tmp_path):
    edited, count = re.subn(*EDITS[edit], deck, flags=re.M)
    assert count == 1
    finished = run(edited, tmp_path)
    assert finished.returncode == 1
    assert not re.search("verdict:|residual output", finished.stdout)


def test_noise_comes_from_voltage_sources_alone():
    """In ngspice 44 a random current source falls silent."""
    lines = tpcert.netlist(EXAMPLES / "lp.toml", ranging=False, seed=1).splitlines()
    assert {line[0] for line in lines if "TRRANDOM" in line} == {"V"}
