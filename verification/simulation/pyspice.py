"""The netlist as a PySpice circuit, and an engine that runs it in ngspice's shared library."""

import ctypes.util
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tpcert.cells.board import Board
from tpcert.cells.netlist import Netlist
from tpcert.cells.spice import Source, Transient, circuit_lines, plain, transient_line
from tpcert.errors import ToolError
from tpcert.verification.simulation import pyspice_worker as worker
from tpcert.verification.simulation.ngspice import SUPPLY_CURRENTS, as_waveforms
from tpcert.verification.simulation.pyspice_export import read_circuit
from tpcert.verification.simulation.waveforms import SimulationFailed, Waveforms

_HOMEBREW_LIBRARIES = ("/opt/homebrew/lib/libngspice.dylib", "/usr/local/lib/libngspice.dylib")
_LIBRARY_COMMANDS = {
    "apt-get": "sudo apt-get install libngspice0",
    "dnf": "sudo dnf install libngspice",
    "pacman": "sudo pacman -S ngspice",
    "brew": "brew install libngspice",
}


def to_pyspice(netlist: Netlist, board: Board, sources: Iterable[Source] = ()) -> Any:
    """A PySpice `Circuit` whose elements can be read and edited: `circuit["R12"].resistance`.

    `simulate_circuit` runs it. PySpice's own `circuit.simulator()` sets 27 °C unless it is given
    `temperature` and `nominal_temperature`; the cells are scaled for 25 °C.
    """
    _require_pyspice()
    return read_circuit(plain(netlist.title), "\n".join(circuit_lines(netlist, board, sources)))


def simulate(
    netlist: Netlist, board: Board, run: Transient, nets: Sequence[str], time_limit: float
) -> Waveforms:
    return simulate_circuit(to_pyspice(netlist, board, run.sources), run, nets, time_limit)


def simulate_circuit(
    circuit: Any, run: Transient, nets: Sequence[str], time_limit: float
) -> Waveforms:
    """Run a circuit from `to_pyspice`, edited or not. It has its sources already."""
    saves = [f".save {name}" for name in (*SUPPLY_CURRENTS, *(f"v({net})" for net in nets))]
    text = "\n".join([str(circuit), *saves, transient_line(run), ".end"])
    with tempfile.TemporaryDirectory(prefix="tpcert-") as name:
        folder = Path(name)
        (folder / worker.DECK).write_text(text, encoding="utf-8")
        finished = _run_worker(folder, time_limit)
        log = finished.stdout.strip().splitlines()
        for line in log:
            if "Timestep too small" in line:
                raise SimulationFailed(f"ngspice did not converge: {' '.join(line.split())}")
        if finished.returncode == 0:
            with np.load(folder / worker.RESULT) as vectors:
                return as_waveforms(dict(vectors), run, nets)
    trouble = [line for line in log if re.search("error|abort", line, re.I)] or log[-1:]
    message = f"PySpice gave no result (exit status {finished.returncode}): {' '.join(trouble[:2])}"
    raise SimulationFailed(message) if finished.returncode < 0 else ToolError(message)


def library_path() -> str:
    """ngspice's shared library, as PySpice wants it in NGSPICE_LIBRARY_PATH."""
    if chosen := os.environ.get("NGSPICE_LIBRARY_PATH"):
        # The worker runs in another folder.
        return str(Path(chosen).resolve()) if os.sep in chosen else chosen
    brewed = (path for path in _HOMEBREW_LIBRARIES if Path(path).exists())
    if found := ctypes.util.find_library("ngspice") or next(brewed, None):
        return found
    known = (command for manager, command in _LIBRARY_COMMANDS.items() if shutil.which(manager))
    advice = next(known, "build it, and name it in NGSPICE_LIBRARY_PATH")
    raise ToolError(f"ngspice's shared library was not found. Install it: {advice}")


def _require_pyspice() -> None:
    if importlib.util.find_spec("PySpice") is None:
        raise ToolError(
            f"PySpice was not found. Install it: {sys.executable} -m pip install PySpice==1.5"
        )


def _run_worker(folder: Path, time_limit: float) -> subprocess.CompletedProcess[str]:
    """The library runs in a child, because in this process nothing could interrupt it."""
    # The library has no -n. It reads the first start-up file that it finds, so it is given one.
    (folder / ".spiceinit").write_text("set num_threads=1\n")
    environment = {
        **os.environ,
        "NGSPICE_LIBRARY_PATH": library_path(),
        "SPICE_USERINIT_DIR": str(folder),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    lifeline, held = os.pipe()
    try:
        return subprocess.run(
            [sys.executable, "-P", worker.__file__],
            cwd=folder,
            env=environment,
            stdin=lifeline,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=time_limit,
        )
    except subprocess.TimeoutExpired:
        raise SimulationFailed(f"ngspice passed its time limit of {time_limit:g} s") from None
    finally:
        os.close(lifeline)
        os.close(held)
