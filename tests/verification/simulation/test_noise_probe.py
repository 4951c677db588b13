"""A campaign refuses a simulator whose noise falls silent."""

import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.verification.simulation import ngspice, noise_probe

# Each edits the deck: the sources stay, but fade or never reach the circuit.
FAULTS = {
    "resistor": r"s/^G\(noise\S* \S* \S*\) \(\S*\) 0 1$/B\1 I=v(\2)*(time<1m)/",
    "amplifier": r"s/^\(XU1B\) noise[0-9]*/\1 0/",
}


def plant(fault, folder, monkeypatch):
    script = folder / "ngspice"
    script.write_text(
        f"#!/bin/sh\n[ -f deck.cir ] && sed -i.old '{FAULTS[fault]}' deck.cir\n"
        f'exec "{ngspice.program()}" "$@"\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("TPCERT_NGSPICE", str(script))


@pytest.mark.parametrize("engine", ["ngspice", "pyspice", "fast"])
def test_an_engine_passes_with_its_noise_and_not_without(engine, monkeypatch):
    noise_probe.require_noise(engine)
    monkeypatch.setattr(noise_probe, "Noise", lambda *_: None)
    with pytest.raises(tpcert.ToolError, match=f"silent in the {engine} engine"):
        noise_probe._listen.__wrapped__(engine)


@pytest.mark.parametrize(
    ("fault", "command", "engine"),
    [
        ("resistor", tpcert.montecarlo, "ngspice"),
        ("amplifier", tpcert.montecarlo, "fast"),
        ("resistor", tpcert.certify, "fast"),
    ],
)
def test_a_campaign_stops_before_its_first_board(fault, command, engine, tmp_path, monkeypatch):
    plant(fault, tmp_path, monkeypatch)
    with pytest.raises(tpcert.ToolError, match=f"{fault} noise falls silent in the ngspice engine"):
        command(EXAMPLES / "lp.toml", out=tmp_path / "out", engine=engine, ranging=False, jobs=1)
    assert not any(file.stat().st_size for file in (tmp_path / "out").rglob("runs.*"))
