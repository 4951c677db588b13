"""Runs the ngspice program, isolated and with a time limit."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.board import Board
from tpcert.cells.netlist import Netlist
from tpcert.cells.spice import PSPICE_FLAGS, Transient, deck
from tpcert.errors import ToolError
from tpcert.verification.simulation.waveforms import SimulationFailed, Waveforms

RAW_FILE = "result.raw"
SUPPLY_CURRENTS = ("i(vcc)", "i(vee)")
# A large circuit's devices lie scattered over the heap. Huge pages save a tenth of the time.
_HUGE_PAGES = f"glibc.malloc.hugetlb=1:glibc.malloc.top_pad={2**25}"


class _NotConverged(SimulationFailed):
    pass


def program() -> str:
    wanted = os.environ.get("TPCERT_NGSPICE", "ngspice")
    found = shutil.which(wanted)
    if found is None:
        raise ToolError(f"{wanted} was not found. Install ngspice: {_install_command()}")
    return found


def version() -> str:
    found = re.search(r"ngspice-(\S+)", _banner(program()))
    return found[1] if found else "unknown"


def _banner(path: str) -> str:
    try:
        return subprocess.run(
            [path, "-v"], stdin=subprocess.DEVNULL, capture_output=True, timeout=30
        ).stdout.decode("latin-1")
    except (OSError, subprocess.TimeoutExpired):
        return ""  # a run reports what is wrong with it


@lru_cache(maxsize=4)
def _has_klu(path: str) -> bool:
    return "with KLU" in _banner(path)


def simulate(
    netlist: Netlist, board: Board, run: Transient, nets: Sequence[str], time_limit: float
) -> Waveforms:
    saves = [f"save {name}" for name in (*SUPPLY_CURRENTS, *(f"v({net})" for net in nets))]
    text = partial(deck, netlist, board, run, [*saves, "run", f"write {RAW_FILE}"])
    klu, pspice = _has_klu(program()), bool(board.models and board.models.pspice)
    deadline = time.monotonic() + time_limit
    try:
        vectors = run_deck(text(klu=klu), time_limit, pspice)
    except _NotConverged:
        if not klu:
            raise
        # The two solvers choose other pivots, and KLU can fail where the default one gets through.
        vectors = run_deck(text(klu=False), deadline - time.monotonic(), pspice)
    return as_waveforms(vectors, run, nets)


def as_waveforms(vectors: dict[str, Any], run: Transient, nets: Sequence[str]) -> Waveforms:
    times = vectors.get("time", ())
    if not len(times) or times[-1] < run.stop * (1 - 1e-6):
        reached = times[-1] / run.stop if len(times) else 0
        raise SimulationFailed(f"ngspice stopped {reached:.0%} of the way through the run")
    positive, negative = (vectors[name] for name in SUPPLY_CURRENTS)
    return Waveforms(times, {net: vectors[f"v({net})"] for net in nets}, (-positive, negative))


def run_deck(text: str, time_limit: float, pspice: bool = False) -> dict[str, NDArray[Any]]:
    """Run a deck that writes RAW_FILE, and return its vectors by name."""
    with tempfile.TemporaryDirectory(prefix="tpcert-") as name:
        folder = Path(name)
        (folder / "deck.cir").write_text(text, encoding="ascii")
        code = _run(folder, time_limit, PSPICE_FLAGS * pspice)
        log = (folder / "log").read_text(errors="replace").strip().splitlines()
        raw = (folder / RAW_FILE).read_bytes() if (folder / RAW_FILE).exists() else None
    for line in log:
        if "Timestep too small" in line:
            raise _NotConverged(f"ngspice did not converge: {' '.join(line.split())}")
    if raw is not None:
        return _read_raw(raw)
    # The lines after an error's first name the statement and the cause.
    log = [line.strip()[:200] for line in log if line.strip()]
    first = next((n for n, line in enumerate(log) if re.search("error|abort", line, re.I)), -1)
    message = f"ngspice wrote no result (exit status {code}): {' '.join(log[first:][:3])}"
    raise SimulationFailed(message) if code < 0 else ToolError(message)


def _run(folder: Path, time_limit: float, flags: Sequence[str]) -> int:
    # -n keeps a user's .spiceinit from changing results.
    command = [program(), "-n", *flags, "-b", "deck.cir"]
    # Where util-linux is present, ngspice also ends if this process is killed outright.
    if guard := shutil.which("setpriv"):
        command = [guard, "--pdeathsig", signal.SIGKILL.name, *command]
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "SPICE_ASCIIRAWFILE": "0", "LC_ALL": "C"}
    environment.setdefault("GLIBC_TUNABLES", _HUGE_PAGES)
    with (folder / "log").open("wb") as log:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        except OSError as error:
            raise ToolError(f"ngspice could not be started: {error}") from None
        # A wait with a timeout would poll, and lose up to 50 ms on every run.
        watchdog = threading.Timer(min(time_limit, threading.TIMEOUT_MAX), process.kill)
        watchdog.daemon, started = True, time.monotonic()
        try:
            watchdog.start()
            code = process.wait()
        finally:
            watchdog.cancel()
            process.kill()
            process.wait()
    if code == -signal.SIGKILL and time.monotonic() - started >= time_limit:
        raise SimulationFailed(f"ngspice passed its time limit of {time_limit:g} s")
    return code


def _read_raw(data: bytes) -> dict[str, NDArray[Any]]:
    head, found, body = data.partition(b"Binary:\n")
    header = head.decode("latin-1")
    names = re.findall(r"^\t\d+\t(\S+)", header, re.M)
    if not found or not names:
        raise SimulationFailed("ngspice wrote a result that cannot be read")
    kind = np.dtype(complex if re.search(r"Flags: complex", header) else float)
    points = len(body) // (kind.itemsize * len(names))
    table = np.frombuffer(body, kind, points * len(names)).reshape(points, len(names))
    return {name.lower(): table[:, index] for index, name in enumerate(names)}


def _install_command() -> str:
    commands = {
        "apt-get": "sudo apt-get install ngspice",
        "dnf": "sudo dnf install ngspice",
        "pacman": "sudo pacman -S ngspice",
        "zypper": "sudo zypper install ngspice",
    }
    if sys.platform == "darwin":
        return "brew install ngspice"
    known = (command for manager, command in commands.items() if shutil.which(manager))
    return next(known, "put it on PATH, or name it in TPCERT_NGSPICE")
