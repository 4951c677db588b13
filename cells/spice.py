"""The netlist as SPICE text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from tpcert.cells.board import ROOM_TEMPERATURE, Board
from tpcert.cells.models import SUBCIRCUITS, dac_model, library
from tpcert.cells.netlist import SUPPLY, VCC, VEE, Component, Kind, Netlist
from tpcert.cells.noise import NOISY_PIN, CurrentNoise, noise_sources, sample_deviation

# Signals are volts and hundreds of microamps; the default tolerances are for much smaller ones.
# `bypass` would save a tenth of the time, but triples the noise of a rectifier.
OPTIONS = "method=gear abstol=1e-7 vntol=1e-4 chgtol=1e-13"
SUPPLY_LINES = (f"Vcc {VCC} 0 {SUPPLY:g}", f"Vee {VEE} 0 {-SUPPLY:g}")
PSPICE_FLAGS = ("-D", "ngbehavior=psa")  # no line of a deck is read early enough to set it
# Makers' models converge with shorter steps and looser tolerances. The steps keep the accuracy.
# reltol must stay: with it loosened too, a false convergence can trip the latch at power-up.
_FINE_FIRST_STEP, _FINER = 10e-9, 10
USER_MODEL_OPTIONS = "method=gear abstol=1e-5 vntol=1e-3 chgtol=1e-13"
_SPELLED = {"τ": "tau", "κ": "kappa", "θ": "theta", "μ": "mu", "δ": "delta", "ω": "w", "ρ": "rho",
            "ψ": "psi", "ξ": "xi", "Σ": "sum ", "−": "-", "·": "*", "≥": ">=", "≤": "<=",
            "²": "^2", "√": "sqrt", "‖": "|", "µ": "u", "ᵀ": "^T", "½": "1/2",
            "β": "beta"}  # fmt: skip
_SAFE = frozenset(" ()[]+-*/=<>.,:_^|%#@")
_NETS_A_LINE = 8
# Where it is defined, and where it ends the nets of an instance.
_MODEL_NAME = re.compile(rf"^(\.subckt|X[^=;\n]*) ({'|'.join(SUBCIRCUITS.values())})\b", re.M)


@dataclass(frozen=True)
class Source:
    """A voltage from outside the board, through (time, volts) points."""

    net: str
    points: tuple[tuple[float, float], ...]
    ac: float = 0.0


@dataclass(frozen=True)
class Transient:
    """A run from power-up, with every capacitor empty."""

    stop: float
    max_step: float
    sources: tuple[Source, ...] = ()


@lru_cache(maxsize=4096)  # a campaign writes the same notes for every board
def plain(text: str) -> str:
    """Text that is safe in a SPICE comment or title: one line, with nothing that SPICE expands."""
    spelled = unicodedata.normalize("NFKD", "".join(_SPELLED.get(c, c) for c in text))
    kept = (c for c in spelled if not unicodedata.combining(c))
    return "".join(c if c.isascii() and (c.isalnum() or c in _SAFE) else "_" for c in kept)[:200]


def comment(text: str) -> str:
    return f"* {plain(text)}"


def circuit_lines(netlist: Netlist, board: Board, sources: Iterable[Source]) -> Iterator[str]:
    """Everything but the title and the analysis."""
    yield from _element_lines(netlist, board, sources)
    yield from option_lines(netlist, board)


def option_lines(netlist: Netlist, board: Board) -> Iterator[str]:
    if board.noise and noise_sources(netlist, board):
        yield f".options seed={board.noise.seed}"
    options = USER_MODEL_OPTIONS if board.models else OPTIONS
    yield f".options {options} tnom={ROOM_TEMPERATURE:g} temp={board.temperature:g}"


def subcircuit_text(
    netlist: Netlist, board: Board, name: str, ports: Sequence[str], notes: Sequence[str] = ()
) -> str:
    """The board with its models and supplies inside, where no other name can clash with theirs.

    Options hold for a whole deck, so `option_lines` are left to the deck that uses it.
    """
    # ngspice looks a subcircuit's parameters up by its name alone, even inside another.
    body = _MODEL_NAME.sub(rf"\1 {name}_\2", "\n".join(_element_lines(netlist, board, ())))
    lines = [
        comment(netlist.title),
        *map(comment, notes),
        f".subckt {name} {' '.join(ports)}",
        body,
        f".ends {name}",
    ]
    return "\n".join(lines) + "\n"


def _element_lines(netlist: Netlist, board: Board, sources: Iterable[Source]) -> Iterator[str]:
    parts = netlist.parts
    yield library(parts)
    if netlist.count()[Kind.DAC]:
        yield dac_model(parts)
    users = {m.kind: m for m in board.models.among(netlist.count())} if board.models else {}
    for model in users.values():
        yield from (comment(f"From {model}"), model.text)
    yield from SUPPLY_LINES
    for source in sources:
        points = " ".join(f"{time:.9g} {volts:.9g}" for time, volts in source.points)
        level = f"DC {source.points[0][1]:.9g}" + (f" AC {source.ac:g}" if source.ac else "")
        yield f"V_{source.net} {source.net} 0 {level} PWL({points})"
    noise, rewired = _noise(netlist, board)
    for cell in netlist.cells:
        yield ""
        yield comment(f"{cell.block.name}, {cell.kind} {cell.output}: {cell.equation}")
        for component in cell.components:
            note = f" ; {plain(component.note)}" if component.note else ""
            spec, given = parts.of(component.kind), board.parameters(component, parts)
            wired, user = rewired.get(component.ref, component), users.get(component.kind)
            yield (user.spice_line(wired) if user else spec.spice_line(wired, given)) + note
    yield ""
    yield from noise


def transient_line(run: Transient, fine: bool = False) -> str:
    longest = run.max_step / _FINER if fine else run.max_step
    first = min(_FINE_FIRST_STEP, longest) if fine else longest
    return f".tran {first:.6g} {run.stop:.9g} 0 {longest:.6g} uic"


def deck(
    netlist: Netlist,
    board: Board,
    run: Transient,
    control: Sequence[str],
    notes: Sequence[str] = (),
    klu: bool = False,
) -> str:
    """A self-contained deck. `klu` is a solver that is faster on large circuits, in some builds."""
    circuit = [*circuit_lines(netlist, board, run.sources), *[".options klu"] * klu]
    circuit.append(transient_line(run, fine=bool(board.models)))
    if board.models:
        # ngspice would tighten its step control sevenfold for the code models in them.
        control = ["set xtrtol=7", *control]
    if board.models and board.models.pspice:
        fault = f"these models need ngspice {' '.join(PSPICE_FLAGS)}"
        control = [*required("$?ngbehavior", fault), *control]
    return deck_text([netlist.title, *notes], circuit, control)


def deck_text(notes: Sequence[str], circuit: Sequence[str], control: Sequence[str]) -> str:
    """The first note is the title."""
    commands = [".control", "set num_threads=1", *control, "quit", ".endc"]
    return "\n".join([*map(comment, notes), *circuit, *commands, ".end\n"])


def deck_command(board: Board) -> str:
    """What runs a deck of this board, before the file's name."""
    pspice = bool(board.models and board.models.pspice)
    return " ".join(["ngspice", *PSPICE_FLAGS * pspice, "-b"])


def checked_run(stop: float, nets: Sequence[str]) -> Iterator[str]:
    """Commands that run the transient, and exit with 1 unless these nets were simulated to `stop`.

    Left alone, ngspice goes on after a failed run, keeps a vector's old value if its new one cannot
    be found, and exits with 0.
    """
    yield from (f"save v({net})" for net in nets)
    yield "run"
    yield from required(
        f"vecmax(time) ge {stop * (1 - 1e-6):.9g}", "the simulation did not reach its end"
    )
    for first in range(0, len(nets), _NETS_A_LINE):
        volts = "+".join(f"v({net})" for net in nets[first : first + _NETS_A_LINE])
        yield from required(f"mean(abs({volts})) lt 1e30", "a net of the readout has no voltage")


def required(condition: str, fault: str) -> tuple[str, ...]:
    """ngspice takes the `else` branch too for a condition that it cannot evaluate."""
    return f"if {condition}", "else", f'echo "error: {fault}"', "quit 1", "end"


def _noise(netlist: Netlist, board: Board) -> tuple[list[str], dict[str, Component]]:
    """The noise sources, and the components that now have one in series with a pin.

    `trrandom` is used because `trnoise` cannot be seeded. Every source is a voltage, because in
    ngspice 44 a random current source falls silent after its first samples.
    """
    if board.noise is None or not (sources := noise_sources(netlist, board)):
        return [], {}
    components = {component.ref: component for component in netlist.components()}
    lines, rewired, interval = [comment("Noise")], {}, board.noise.interval
    for number, source in enumerate(sources, 1):
        deviation = sample_deviation(source.density, interval)
        wave = f"DC 0 TRRANDOM(2 {interval:.6g} 0 {deviation:.5g} 0)"
        if isinstance(source, CurrentNoise):
            lines.append(f"Vnoise{number} noise{number} 0 {wave}")
            lines.append(f"Gnoise{number} {source.other} {source.net} noise{number} 0 1")
            continue
        component = components[source.ref]
        nets, pin = list(component.nets), component.kind.pins.index(NOISY_PIN[component.kind])
        lines.append(f"Vnoise{number} noise{number} {nets[pin]} {wave}")
        nets[pin] = f"noise{number}"
        rewired[source.ref] = replace(component, nets=tuple(nets))
    return lines, rewired
