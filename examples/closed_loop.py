"""The test bench of the control examples: one plant, under a simulated board or a digital solver.

Both loops sample the state once a period, and apply the answer Tp later until the next one.
Behavioural sources stand for the plant, its sensors and its sample-and-holds. The board has none
but those inside its parts' models.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import clarabel
import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

import tpcert

LOGIC_HIGH = 5.0
POINTS = 50  # recorded in each period
DIGITAL = {"color": "#bbbbbb", "linewidth": 5}
CIRCUIT = {"color": "#0072b2", "linewidth": 1.3}
LIMIT = {"color": "#d55e00", "linestyle": ":"}


@dataclass(frozen=True)
class Plant:
    """Its state is the problem's parameters, and its drive is the problem's one output."""

    problem: tpcert.Problem
    period: float
    start: tuple[float, ...]  # at rest there while the drive is zero
    slope: Callable[[float, np.ndarray, float], np.ndarray]  # of the time, state and drive
    # From the time of the first sample: lines that read the net `drive`, and set one net for each
    # parameter, of the same name. A volt on these stands for 1.
    spice: Callable[[float], str]


@dataclass(frozen=True)
class Loop:
    time: np.ndarray  # from the first sample
    states: np.ndarray  # a row for each time
    drives: np.ndarray  # one for each sample
    flagged: list[int]  # the samples with no optimum, or with an overload


def circuit_loop(plant: Plant, board: tpcert.Subcircuit, samples: int, deck: Path) -> Loop:
    """Writes the deck, and runs it."""
    if board.tp > 0.9 * plant.period:
        raise tpcert.InputError(
            f"Tp = {board.tp:g} s does not fit between samples {plant.period:g} s apart"
        )
    first = board.ready + board.tp
    nets = [*board.inputs, "drive", "verdict", "overload"]
    stop, vectors = first + samples * plant.period, " ".join(f"v({net})" for net in nets)
    deck.parent.mkdir(parents=True, exist_ok=True)
    deck.write_text(f"""\
* A closed loop
{board.text}
Xboard {" ".join(board.ports)} {board.name}
{plant.spice(first)}
{_sampling(board, first + plant.period * np.arange(samples))}
{board.options}
.tran {board.max_step:.6g} {stop:.9g} 0 {board.max_step:.6g} uic
.control
set num_threads=1
set wr_singlescale
set numdgt=12
save {vectors}
run
if vecmax(time) ge {stop * (1 - 1e-6):.9g}
wrdata waves.txt {vectors}
quit
end
echo "error: the simulation did not reach its end"
quit 1
.endc
.end
""")
    table = _simulate(deck, stop)
    waves = dict(zip(nets, table[:, 1:].T, strict=True))

    def at(net: str, times: np.ndarray) -> np.ndarray:
        return np.interp(first + times, table[:, 0], waves[net])

    time, answered = _times(plant, samples), plant.period * np.arange(samples) + board.tp
    states = np.column_stack([at(name, time) for name in board.inputs])
    bad = (at("verdict", answered) < LOGIC_HIGH / 2) | (at("overload", answered) > LOGIC_HIGH / 2)
    return Loop(time, states, at("drive", answered + 0.1 * board.tp), np.flatnonzero(bad).tolist())


def _sampling(board: tpcert.Subcircuit, instants: np.ndarray) -> str:
    """A board with a `start` pin samples its own inputs. One that tracks is given held ones."""
    window, (output,) = board.tp / 50, board.outputs.values()
    if board.aperture:
        lines = [_pulses("start", instants, 2 * board.aperture)]
    else:
        lines = [_pulses("sense", instants - window, window)]
    for name, pin in board.inputs.items():
        if not board.aperture:
            lines.append(_hold(f"{name}_held", f"v({name})", "sense", window))
        sensed = name if board.aperture else f"{name}_held"
        lines.append(f"B{pin.net} {pin.net} 0 V=(v({sensed})-({pin.shift}))/{pin.scale}")
    answer = f"({output.shift}+{output.scale}*v({output.net}))"
    lines += [_pulses("take", instants + board.tp, window), _hold("drive", answer, "take", window)]
    return "\n".join(lines)


def _pulses(net: str, instants: np.ndarray, width: float) -> str:
    corners = ((0, 0), (0.05 * width, LOGIC_HIGH), (0.95 * width, LOGIC_HIGH), (width, 0))
    rows = (" ".join(f"{at + after:.10g} {volts}" for after, volts in corners) for at in instants)
    return f"V{net} {net} 0 PWL(0 0" + "".join(f"\n+ {row}" for row in rows) + ")"


def _hold(net: str, value: str, clock: str, window: float) -> str:
    """`net` takes `value` in twelve time constants while `clock` is high."""
    current = f"({value}-v({net}))*v({clock})/{LOGIC_HIGH}"
    return f"B{net} 0 {net} I={current}\nC{net} {net} 0 {window / 12:.6g}"


def _simulate(deck: Path, stop: float) -> np.ndarray:
    if not (ngspice := shutil.which(os.environ.get("TPCERT_NGSPICE", "ngspice"))):
        raise tpcert.ToolError("ngspice was not found")
    with tempfile.TemporaryDirectory() as folder:
        command, waves = [ngspice, "-n", "-b", deck.resolve()], Path(folder, "waves.txt")
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        table = np.loadtxt(waves, ndmin=2) if waves.exists() else np.zeros((0, 1))
    if not len(table) or table[-1, 0] < stop * (1 - 1e-6):
        raise tpcert.ToolError(f"ngspice did not finish {deck}: {run.stderr.strip()[-300:]}")
    return table


def digital_loop(plant: Plant, delay: float, samples: int) -> Loop:
    time, state, drives, pieces = _times(plant, samples), np.array(plant.start), [0.0], []
    for now in plant.period * np.arange(samples):
        drives.append(digital_answer(plant.problem, state))
        spans = (now, now + delay), (now + delay, now + plant.period)
        for span, drive in zip(spans, drives[-2:], strict=True):
            path = solve_ivp(
                plant.slope, span, state, args=(drive,), dense_output=True, rtol=1e-9, atol=1e-9
            )
            pieces.append(path.sol)
            state = path.y[:, -1]
    starts = [piece.t_min for piece in pieces]
    states = [pieces[np.searchsorted(starts, at, "right") - 1](at) for at in time]
    return Loop(time, np.array(states), np.array(drives[1:]), [])


def digital_answer(problem: tpcert.Problem, state: np.ndarray) -> float:
    """By Clarabel, for a QP whose variables and rows all have two finite limits."""
    qp = problem.at(state)
    rows = sparse.vstack([sparse.eye(len(qp.variables)), qp.matrix])
    limits = np.concatenate([qp.upper, qp.row_upper, -qp.lower, -qp.row_lower])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    quadratic, sides = sparse.triu(qp.curved.quadratic, format="csc"), sparse.vstack([rows, -rows])
    cones = [clarabel.NonnegativeConeT(len(limits))]
    found = clarabel.DefaultSolver(
        quadratic, qp.cost, sides.tocsc(), limits, cones, settings
    ).solve()
    if found.status != clarabel.SolverStatus.Solved:
        raise tpcert.ToolError(f"the digital loop has no answer at {state}: {found.status}")
    return found.x[problem.output_indices[0]]


def _times(plant: Plant, samples: int) -> np.ndarray:
    return np.linspace(0, samples * plant.period, samples * POINTS + 1)


def save(figure, path: Path) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
    print(f"wrote {path}")


def exit_status(run: Callable[[], bool]) -> int:
    """As tpcert's commands: 1 for a missed goal, 2 for bad input and 3 for a failed tool."""
    try:
        return 0 if run() else 1
    except (tpcert.TpcertError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 3 if isinstance(error, tpcert.ToolError) else 2
