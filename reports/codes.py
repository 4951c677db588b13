"""One problem's codes for a programmable board, and how to read the board's answer."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from tpcert.errors import InputError
from tpcert.problems.arrays import row_entries
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.problems.text import masked
from tpcert.problems.units import quantity
from tpcert.reports.text import describe, ranging_text
from tpcert.topologies.design import Design
from tpcert.topologies.programmable.codes import (
    Chain,
    Channel,
    chains,
    channels,
    frames,
    load_time,
    probe,
)
from tpcert.topologies.readout import readout_nets
from tpcert.verification import documents
from tpcert.verification.planning.host import Attempt
from tpcert.verification.planning.result import Result


@dataclass(frozen=True)
class Reading:
    """A variable is shift + scale · V(net) / V(τ's net). A fixed one has no net."""

    net: str | None
    scale: float
    shift: float


@dataclass(frozen=True, kw_only=True)
class Codes:
    """What to send a programmable board, and how to read it. Times are in seconds."""

    hardware_sha256: str
    tp: float
    load_time: float | None
    reset_time: float
    clock: float  # of the SPI bus, in hertz
    has_objective: bool
    channels: list[Channel]
    frames: list[bytes]  # each is sent within one low pulse of chip select
    readout: dict[str, Reading]  # by variable
    tau_net: str
    probe: bytes = b""  # sent twice, for the echo that says which frames fit the board
    chains: tuple[Chain, ...] = ()  # `frames` are those of the first
    nets: tuple[str, ...] = ()  # to measure at Tp, for the checks and the next codes
    ranged: bool | None = None  # whether the codes had seen the answer
    measured: Result | None = None  # what the readout of the previous codes showed
    answer: Result | None = None  # the best of all the readouts, once no more are wanted
    advice: str | None = None
    history: tuple[Attempt, ...] = field(default=(), repr=False, compare=False)  # these come last

    @property
    def status(self) -> str | None:
        """Of the answer, or until there is one, of the last readout."""
        shown = self.answer or self.measured
        return shown.status if shown else None

    def frames_for(self, echo: bytes) -> list[bytes]:
        """`echo` is what the board returned while `probe` was sent for the second time."""
        for chain in self.chains:
            if bytes(echo) == chain.echo:
                return chain.frames
        raise InputError(
            f"the echo {bytes(echo).hex()} is not this board's. Check its supply, the SPI wiring"
            " and pin 1, and send the probe twice in mode 0 at 1 MHz or less"
        )

    def as_dict(self) -> dict[str, Any]:
        """What `tpcert program --json` prints, and codes.json holds."""
        return {
            "schema": 1,
            **asdict(replace(self, measured=None, answer=None, history=())),
            "frames": [frame.hex() for frame in self.frames],
            "probe": self.probe.hex(),
            "chains": [
                {"clocks": c.clocks, "echo": c.echo.hex(), "frames": [f.hex() for f in c.frames]}
                for c in self.chains
            ],
            "nets": list(self.nets),
            "measured": self.measured and self.measured.as_dict(),
            "answer": self.answer and self.answer.as_dict(),
            "history": json.loads(json.dumps(documents.encoded(self.history))),
        }

    def __str__(self) -> str:
        if self.measured is None:
            return self._listing()
        blocks = [_checked(self.measured, "this readout"), self.advice or ""]
        if self.answer is None:
            blocks.append(self._listing())
        elif _found(self.answer) != _found(self.measured):
            blocks.append(_checked(self.answer, "the best readout"))
        return "\n\n".join(blocks)

    def _serial_lines(self) -> Iterator[str]:
        yield "\nSend this probe twice. The second echo says which frames fit the board."
        yield f"  {self.probe.hex()}"
        for chain in self.chains:
            yield f"\nIf it is {chain.echo.hex()} ({chain.clocks} clocks a package),"
            yield "SPI frames, each within one low pulse of chip select:"
            yield from (f"  {frame.hex()}" for frame in chain.frames)

    def _listing(self) -> str:
        lines = [
            f"{len(self.channels)} codes, loaded in {quantity(self.load_time or 0.0, 's')} at"
            f" {quantity(self.clock, 'Hz')}. Then reset for {quantity(self.reset_time, 's')}, and"
            f" run for Tp = {quantity(self.tp, 's')}.",
            "",
            *(f"  {c.package + c.unit:<6} {c.code:>6}  {c.name}" for c in self.channels),
            *self._serial_lines(),
            "\nAt Tp, while verdict is high, and before the checks that `tpcert solve` makes:"
            if self.has_objective
            else "\nThese codes leave the objective out: they show whether any point is feasible.",
        ]
        for name, key in self.readout.items() if self.has_objective else ():
            ratio = f" {key.scale:+.6g} · V({key.net}) / V({self.tau_net})" if key.net else ""
            lines.append(f"  {masked(name)} = {key.shift:.6g}{ratio}")
        lines.append(f"\nDesign: {ranging_text(self.ranged)}.")
        lines.append(f"For --measured, list the volts at Tp on {', '.join(self.nets)}")
        return "\n".join(lines)


def _checked(result: Result, which: str) -> str:
    runs = f"{result.attempts}, {quantity(result.total_time, 's')} in all"
    return describe(result, [("measured", f"{which}, checked at Tp alone"), ("runs so far", runs)])


def _found(result: Result) -> tuple[object, ...]:
    return result.status, result.reason, result.x, result.certificate


def codes_of(reduction: Reduction, design: Design, earlier: Sequence[Attempt] = ()) -> Codes:
    netlist, built = design.netlist, design.request.programmable
    assert built is not None
    return Codes(
        hardware_sha256=built.hardware_sha256,
        tp=design.request.tp,
        load_time=load_time(netlist),
        reset_time=design.release,
        clock=netlist.parts.dac.clock,
        has_objective=_has_objective(reduction.form, design.request.form),
        channels=list(channels(netlist, built)),
        frames=list(frames(netlist, built)),
        probe=probe(netlist),
        chains=tuple(chains(netlist, built)),
        readout=_readout(reduction, design),
        tau_net=design.probes.state[-1].net,
        nets=tuple(readout_nets(design)),
        ranged=design.ranged,
        history=(*earlier, Attempt.of(reduction, design)),
    )


def _has_objective(problem: StandardForm, loaded: StandardForm) -> bool:
    """The codes that best show infeasibility may be those of the run with no objective."""
    sizes = [(form.curved.quadratic.nnz, len(form.curved.terms)) for form in (problem, loaded)]
    return sizes[0] == sizes[1] and bool((problem.cost == loaded.cost).all())


def _readout(reduction: Reduction, design: Design) -> dict[str, Reading]:
    state, scales, keys = design.probes.state, design.request.ranging.scaling.columns, {}
    for index, name in enumerate(reduction.problem.variables):
        shift = float(reduction.shift[index])
        keys[name] = Reading(None, 0.0, shift)
        for column, sign in row_entries(reduction.columns, index):
            keys[name] = Reading(state[column].net, float(sign * scales[column]), shift)
    return keys
