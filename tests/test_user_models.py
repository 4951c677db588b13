"""--models, with stand-ins for the makers' files."""

import json
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from command_line import tpcert as command
from helpers import EXAMPLES, STAND_INS

import tpcert
from tpcert.cells.components import Kind
from tpcert.cells.models import library
from tpcert.cells.part_files import load_parts
from tpcert.cli import main
from tpcert.reports.text import describe
from tpcert.verification.simulation import ngspice

LP = EXAMPLES / "lp.toml"
PSPICE, NGSPICE = STAND_INS / "pspice.toml", STAND_INS / "ngspice.toml"


def edited(folder, old, new):
    """The PSpice stand-ins, with one change."""
    copy = shutil.copytree(STAND_INS, folder / "my models")
    text = (copy / "pspice.lib").read_text()
    assert old in text
    (copy / "pspice.lib").write_text(text.replace(old, new))
    return copy / "pspice.toml"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    out = tmp_path_factory.mktemp("ours")
    return tpcert.solve(EXAMPLES / "nlp.toml", out=out), (out / "design.json").read_text()


@pytest.mark.parametrize(
    ("models", "parts"),
    [
        (PSPICE, ["opamp", "multiplier", "diode", "switch"]),
        (NGSPICE, ["opamp", "transistor", "reference"]),
    ],
    ids=["pspice", "ngspice"],
)
def test_the_same_design_gives_the_same_answer(models, parts, ours, tmp_path):
    result = tpcert.solve(EXAMPLES / "nlp.toml", models=models, out=tmp_path)
    assert result.status == "optimal"
    assert result.x == pytest.approx(ours[0].x, abs=0.01)
    assert result.x != ours[0].x
    assert result.settle_time == pytest.approx(ours[0].settle_time, rel=0.1)
    assert (tmp_path / "design.json").read_text() == ours[1]
    assert ours[0].models is None
    stored = json.loads((tmp_path / "result.json").read_text())["models"]
    assert list(stored) == parts
    assert stored["opamp"]["file"] == f"{models.stem}.lib"
    assert f"from {models.stem}.lib" in describe(result)
    assert " user_opamp" in (tmp_path / "circuit.cir").read_text()


def test_a_seed_draws_all_but_the_mapped_parts():
    def lines(**given):
        deck = tpcert.netlist(LP, ranging=False, seed=1, **given)
        return deck[deck.index("\nVcc ") : deck.index("\n.options")].splitlines()

    pairs = list(zip(lines(), lines(models=NGSPICE), strict=True))
    changed = {new.partition(" ;")[0].split()[-1] for old, new in pairs if old != new}
    assert changed == {"user_opamp", "user_reference"}


@pytest.mark.parametrize("engine", ["fast", "ideal", "pyspice"])
def test_only_the_ngspice_program_runs_them(engine, capsys):
    assert command("solve", LP, "--models", PSPICE, "--engine", engine) == (2, None)
    assert "use --engine ngspice" in capsys.readouterr().err


def test_a_deck_runs_without_their_files_and_none_of_their_commands(tmp_path, capsys):
    control = f".control\nshell touch {tmp_path}/ran\n.endc\n*# shell touch {tmp_path}/ran\n"
    models, deck = edited(tmp_path, ".ENDS OPAMP", control + ".ENDS"), tmp_path / "deck.cir"
    assert main(["netlist", str(LP), "--models", str(models), "-o", str(deck)]) == 0
    shutil.rmtree(models.parent)
    _, *flags = shlex.split(capsys.readouterr().out.partition("Run it with: ")[2])
    told, plain = (
        subprocess.run([ngspice.program(), *words], capture_output=True, text=True, timeout=300)
        for words in (flags, ["-n", "-b", deck])
    )
    assert (told.returncode, plain.returncode) == (0, 1)
    assert "verdict: optimum" in told.stdout
    assert "verdict:" not in plain.stdout
    assert not (tmp_path / "ran").exists()


def test_a_model_that_fails_only_in_the_circuit_is_inconclusive(tmp_path):
    flip = "B9 Q 0 V=time>2m ? (v(Q)>0.5 ? 0 : 1) : 0\n.ENDS"
    result = tpcert.solve(LP, models=edited(tmp_path, ".ENDS OPAMP", flip))
    assert (result.status, result.raw_verdict) == ("inconclusive", None)
    assert "did not converge" in result.reason
    assert "the user's models" in result.reason


def test_our_own_models_as_a_users_give_our_responses(tmp_path):
    (tmp_path / "own.lib").write_text(library(load_parts("precision")))
    lines = ['syntax = "ngspice"']
    for kind in (Kind.OPAMP, Kind.MULTIPLIER):
        name, pins = kind.name.lower(), json.dumps([*kind.pins, "v+", "v-"])
        lines.append(f'{name} = {{ file = "own.lib", name = "{name}", pins = {pins} }}')
    (tmp_path / "own.toml").write_text("\n".join(lines))
    measured = tpcert.response(LP, models=tmp_path / "own.toml").cells
    for one, own in zip(measured, tpcert.response(LP, engine="fast").cells, strict=True):
        if own.cell.kind != "rectifier":  # a faint current's diode differs between the runs
            assert one.gain[:200] == pytest.approx(own.gain[:200], rel=0.02), own.cell.output
            assert one.phase_margin == pytest.approx(own.phase_margin, abs=1)


def test_a_response_is_that_of_the_model(tmp_path):
    result = tpcert.response(LP, models=PSPICE, out=tmp_path)
    inverter = next(one for one in result.cells if one.cell.kind == "inverter")
    # One pole at 3 MHz, of which the feedback network returns a share.
    farads = sum(part.value for part in inverter.cell.components if part.ref.startswith("C"))
    s = 2j * np.pi * (hertz := np.logspace(1, 8, 281))
    feedback, gain = 1 + s * farads * 1e4, 2 * np.pi * 3e6 / s
    expected = -1 / (feedback + (1 + feedback) / gain)
    assert inverter.gain[hertz < 2e6] == pytest.approx(expected[hertz < 2e6], rel=0.02)
    loop = gain * feedback / (1 + feedback)
    margin = 180 + np.angle(loop[np.argmin(abs(abs(loop) - 1))], deg=True)
    assert inverter.phase_margin == pytest.approx(margin, abs=1)
    assert result.as_dict()["models"]["opamp"]["name"] == "OPAMP"
    assert "opamp model OPAMP" in (tmp_path / f"{inverter.cell.output}.s2p").read_text()


def test_a_certificate_holds_only_while_the_models_agree(tmp_path):
    tpcert.solve(LP, engine="fast", out=tmp_path / "design")
    out = tmp_path / "out"
    given = {"design": tmp_path / "design/design.json", "out": out, "yield_": 0.3, "jobs": 1}

    def certificate():
        return json.loads((out / "certificate.json").read_text())

    result = tpcert.certify(LP, models=PSPICE, **given)
    assert result.passed
    assert certificate()["models"] == result.as_dict()["models"]
    assert certificate()["models"]["x_gap"] < 1e-3
    assert "opamp OPAMP from pspice.lib" in str(result)
    assert "The opamp is OPAMP from pspice.lib" in result.page.read_text()
    with pytest.warns(tpcert.InputWarning, match="stored figures"):
        again = tpcert.certify(LP, models=PSPICE, **given)
    assert "the user's  " in str(again)

    refused = tpcert.certify(LP, models=edited(tmp_path, "VOS=20U", "VOS=80M"), **given)
    assert (refused.passed, refused.tp, refused.stored) == (False, None, False)
    assert "DISAGREES" in refused.verdict
    assert (certificate()["certified"], certificate()["models"]["agrees"]) == (False, False)
    assert len(certificate()["looks"]) == 1
