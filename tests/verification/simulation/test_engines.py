"""The two ways to run ngspice: the same answers, the same errors, and nothing left behind."""

import ctypes.util
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tpcert.cells import spice
from tpcert.cells.board import Board, Noise
from tpcert.cells.netlist import Kind
from tpcert.cells.noise import noise_sources, sample_deviation
from tpcert.cells.part_files import load_parts
from tpcert.cells.spice import Source, Transient
from tpcert.errors import ToolError
from tpcert.problems.families import authors_problem
from tpcert.problems.standard import reduce
from tpcert.topologies.design import Request
from tpcert.topologies.loops.path import path
from tpcert.topologies.ranging import first_ranging
from tpcert.verification.cell_specs import bench_for
from tpcert.verification.simulation import ngspice, pyspice
from tpcert.verification.simulation.tolerances import draw_board
from tpcert.verification.simulation.waveforms import SimulationFailed

PARTS = load_parts("precision")
INVERTER = bench_for("inverter", PARTS).netlist()
SHORT = Transient(5e-6, 1e-7, (Source("a", ((0.0, 1.0),)),))
ENDLESS = replace(SHORT, stop=2.0)  # twenty million steps: minutes

either_engine = pytest.mark.parametrize("engine", [ngspice, pyspice], ids=["ngspice", "pyspice"])
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")


def output(engine, netlist=INVERTER, run=SHORT, time_limit=60):
    return engine.simulate(netlist, Board(), run, ["out"], time_limit).volts["out"][-1]


def processes_in(folder):
    """Those that work below `folder`. One that has ended has no working folder."""
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        try:
            if folder in link.readlink().parents:
                found.append(int(link.parent.name))
        except OSError:
            continue
    return found


def eventually(condition):
    for _ in range(1500):
        if condition():
            return True
        time.sleep(0.02)
    return False


def has_loaded_ngspice(pid):
    try:
        return "ngspice" in Path(f"/proc/{pid}/maps").read_text()
    except OSError:
        return False


@pytest.mark.parametrize("family", ["lp", "nlp"])
def test_the_engines_agree_on_a_whole_design(family, capfd):
    reduced = reduce(authors_problem(family, 0))
    labels = reduced.variable_labels + reduced.row_labels
    design = path(Request(reduced.form, first_ranging(reduced.form), PARTS, 10e-3, labels))
    board, run = draw_board(design.netlist, 1, temperature=35), design.transient()
    nets = sorted({term.net for probe in design.probes.state for term in probe.terms})
    first, second = (e.simulate(design.netlist, board, run, nets, 300) for e in (ngspice, pyspice))
    times = design.release + np.array([0.2, 0.5, 1.0, 1.5]) * 10e-3
    table = [[[waves.at(net, t) for t in times] for net in nets] for waves in (first, second)]
    assert np.abs(table[0]).max() > 1
    np.testing.assert_allclose(*table, atol=1e-3)
    for ours, theirs in zip(first.supply_currents, second.supply_currents, strict=True):
        assert ours[-1] == pytest.approx(theirs[-1], rel=1e-3)
    assert capfd.readouterr() == ("", "")


def test_the_engines_agree_on_seeded_noise():
    def noise(engine, seed):
        board = Board(noise=Noise(seed, 1e-6))
        waves = engine.simulate(INVERTER, board, replace(SHORT, stop=1e-4), ["out"], 60)
        return np.interp(np.linspace(1e-5, 1e-4, 200), waves.time, waves.volts["out"])

    expected = noise(ngspice, 7)
    assert expected.std() > 1e-6
    np.testing.assert_allclose(noise(pyspice, 7), expected, rtol=0, atol=1e-7)
    assert abs(noise(pyspice, 8) - expected).max() > 1e-6


def test_every_component_becomes_a_pyspice_element():
    netlist = bench_for("logarithm", PARTS).netlist()
    circuit = pyspice.to_pyspice(netlist, Board())
    for part in netlist.components():
        element = circuit[part.ref if part.ref in circuit.element_names else f"X{part.ref}"]
        assert tuple(element.node_names[: len(part.nets)]) == part.nets
        if part.kind is Kind.RESISTOR:
            assert float(element.resistance) == part.value
    assert {"opamp", "multiplier", "transistor"} <= set(circuit.subcircuit_names)
    assert all(list(s.elements) and not s.raw_spice for s in circuit.subcircuits)


def test_an_edit_in_pyspice_changes_the_result():
    circuit = pyspice.to_pyspice(INVERTER, Board(), SHORT.sources)
    feedback = next(part.ref for part in INVERTER.components() if part.note == "feedback")
    circuit[feedback].resistance = 30e3
    circuit["XU1A"].parameters["offset"] = 0.01
    waves = pyspice.simulate_circuit(circuit, SHORT, ["out"], 60)
    assert waves.volts["out"][-1] == pytest.approx(-3 + 4 * 0.01, abs=1e-3)


def test_a_statement_that_the_export_does_not_know_comes_through(monkeypatch):
    def with_more(*arguments):
        yield from spice.circuit_lines(*arguments)
        yield "Eextra extra 0 a 0 2"
        yield "Rextra extra out_j 10k"

    monkeypatch.setattr(pyspice, "circuit_lines", with_more)
    assert output(pyspice) == pytest.approx(-3, abs=1e-3)


@either_engine
def test_a_deck_that_ngspice_refuses_is_a_tool_error(engine, monkeypatch):
    monkeypatch.setattr(spice, "library", lambda parts: "")
    with pytest.raises(ToolError, match="unknown subckt"):
        output(engine)


@either_engine
def test_a_run_that_stops_early_has_failed(engine, monkeypatch):
    models = spice.library(PARTS)
    # From 2 µs on, no voltage satisfies this source.
    impossible = "Bno no 0 V=time>2u ? (v(no)>0 ? -1 : 1) : 0"
    monkeypatch.setattr(spice, "library", lambda parts: f"{models}\n{impossible}")
    with pytest.raises(SimulationFailed, match="did not converge"):
        output(engine)


@either_engine
def test_the_time_limit_ends_the_run(engine, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(SimulationFailed, match=r"passed its time limit of 0\.3 s"):
        output(engine, run=ENDLESS, time_limit=0.3)
    assert processes_in(tmp_path) == []
    assert list(tmp_path.iterdir()) == []


PARENT = """
import importlib, signal, sys
from tpcert.cells.board import Board
from tpcert.cells.part_files import load_parts
from tpcert.cells.spice import Source, Transient
from tpcert.verification.cell_specs import bench_for

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
netlist = bench_for("inverter", load_parts("precision")).netlist()
run = Transient(2.0, 1e-7, (Source("a", ((0.0, 1.0),)),))
importlib.import_module(sys.argv[1]).simulate(netlist, Board(), run, ["out"], 600)
"""


@linux_only
@either_engine
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_nothing_outlives_the_parent(engine, name, tmp_path):
    command = [sys.executable, "-c", PARENT, engine.__name__]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as parent:
        try:
            assert eventually(lambda: any(map(has_loaded_ngspice, processes_in(tmp_path))))
            parent.send_signal(signal.Signals[name])
            assert parent.wait(60) == -signal.Signals[name]
            assert eventually(lambda: not processes_in(tmp_path))
        finally:
            parent.kill()
            for pid in processes_in(tmp_path):
                os.kill(pid, signal.SIGKILL)


@either_engine
def test_a_users_start_up_file_cannot_change_the_result(engine, tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text("option rshunt=10\necho start-up file read\n")
    (tmp_path / "deck.cir").write_text(spice.deck(INVERTER, Board(), SHORT, []))
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "SPICE_USERINIT_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    unguarded = subprocess.run([ngspice.program(), "-b", "deck.cir"], capture_output=True)
    assert b"start-up file read" in unguarded.stdout
    assert output(engine) == pytest.approx(-1, abs=1e-3)


def test_a_missing_program_says_how_to_install_it(tmp_path, monkeypatch):
    (tmp_path / "apt-get").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("TPCERT_NGSPICE", raising=False)
    with pytest.raises(ToolError, match=r"ngspice was not found.*(apt-get|brew) install ngspice"):
        output(ngspice)


def test_a_program_that_writes_nothing_is_a_tool_error(monkeypatch):
    monkeypatch.setenv("TPCERT_NGSPICE", "false")
    with pytest.raises(ToolError, match=r"wrote no result \(exit status 1\)"):
        output(ngspice)


def logging_ngspice(folder, monkeypatch, banner, klu_fails=False):
    """The real one under another banner. Returns the file that collects the decks it is given."""
    script, decks = folder / "ngspice", folder / "decks"
    failure = 'grep -q "^.options klu" deck.cir && echo "Timestep too small" && exit'
    lines = [
        "#!/bin/sh",
        f'[ "$1" = -v ] && echo "{banner}" && exit',
        f'cat deck.cir >> "{decks}"',
        failure if klu_fails else "",
        f'exec "{ngspice.program()}" "$@"',
    ]
    script.write_text("\n".join(lines))
    script.chmod(0o755)
    monkeypatch.setenv("TPCERT_NGSPICE", str(script))
    return decks


@pytest.mark.parametrize("solver", ["KLU", "Sparse"])
def test_klu_is_asked_for_only_where_the_build_has_it(solver, tmp_path, monkeypatch):
    banner = f"ngspice-44.2 Compiled with {solver} Direct Linear Solver"
    decks = logging_ngspice(tmp_path, monkeypatch, banner)
    assert output(ngspice) == pytest.approx(-1, abs=0.01)
    assert (".options klu" in decks.read_text()) == (solver == "KLU")
    assert "klu" not in spice.deck(INVERTER, Board(), SHORT, ())


def test_a_run_that_klu_fails_is_made_again_without_it(tmp_path, monkeypatch):
    decks = logging_ngspice(tmp_path, monkeypatch, "Compiled with KLU", klu_fails=True)
    assert output(ngspice) == pytest.approx(-1, abs=0.01)
    assert [decks.read_text().count(line) for line in (".tran", ".options klu")] == [2, 1]


@either_engine
def test_resistor_noise_lasts_to_the_end_of_a_run(engine):
    board, run = Board(noise=Noise(1, 5e-5)), replace(SHORT, stop=3e-2, max_step=5e-5)
    waves = engine.simulate(INVERTER, board, run, ["out"], 60)
    late = [waves.at("out", (sample + 0.9) * 5e-5) for sample in range(200, 600)]
    amps = np.linalg.norm([source.density for source in noise_sources(INVERTER, board)])
    ohms = next(part.value for part in INVERTER.components() if part.kind is Kind.RESISTOR)
    assert np.std(late) == pytest.approx(ohms * sample_deviation(amps, 5e-5), rel=0.15)


def test_a_missing_pyspice_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "PySpice", None)
    with pytest.raises(ToolError, match=r"PySpice was not found.*pip install PySpice"):
        output(pyspice)


def test_a_missing_library_says_how_to_install_it(tmp_path, monkeypatch):
    (tmp_path / "dnf").touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("NGSPICE_LIBRARY_PATH", raising=False)
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    monkeypatch.setattr(pyspice, "_HOMEBREW_LIBRARIES", ())
    with pytest.raises(ToolError, match=r"library was not found.*sudo dnf install libngspice"):
        output(pyspice)


def test_a_library_that_cannot_be_loaded_is_a_tool_error(tmp_path, monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "missing.so"))
    with pytest.raises(ToolError, match="cannot be loaded; check NGSPICE_LIBRARY_PATH"):
        output(pyspice)
