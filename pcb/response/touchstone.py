"""Cell responses as Touchstone files, and their comparison with a measured one."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tpcert.cells.spice import plain
from tpcert.errors import InputError
from tpcert.pcb.response.cell_response import HERTZ, PORT_OHMS, CellResponse, Complex, voltage_gain
from tpcert.problems.arrays import Vector

_FLOOR = 1e-2  # gains this far below the simulated peak are mostly the instrument's own error


@dataclass(frozen=True)
class Comparison:
    """The largest differences in voltage gain, over `points` from `low` to `high` hertz."""

    points: int
    low: float
    high: float
    decibels: float
    degrees: float


def touchstone(response: CellResponse) -> str:
    import skrf

    cell, edge, margin = response.cell, response.bandwidth, response.phase_margin
    comments = [
        f"Simulated {cell.kind} {cell.output}: {cell.equation}",
        f"From {response.input} (first port) to {cell.output} (second port)",
        f"Linearised {response.time:.4g} s after release",
        f"Bandwidth {edge:.4g} Hz" if edge else "No bandwidth",
        f"Phase margin {margin:.1f} degrees" if margin is not None else "No phase margin",
        *(f"With {model}" for model in response.models),
    ]
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(HERTZ, unit="Hz"),
        s=response.scattering,
        z0=PORT_OHMS,
        name=cell.output,
        comments="\n".join(f" {plain(line)}" for line in comments),
    )
    return str(network.write_touchstone(return_string=True, skrf_comment=False))


def read_gain(path: Path) -> tuple[Vector, Complex]:
    """Hertz and voltage gain, from two-port S-parameters or a one-port file that holds the gain."""
    import skrf

    try:
        # Given a path, scikit-rf would first try to unpickle it.
        text = io.StringIO(path.read_text(encoding="utf-8-sig", errors="replace"))
        text.name = path.name
        network = skrf.Network()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network.read_touchstone(text)
        hertz, ports = np.asarray(network.f, float), network.nports
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # the parser's errors share no narrower base
        raise InputError(f"{path} is not a Touchstone file: {error}") from None
    if ports > 2 or not len(hertz) or not np.isfinite(network.s).all():
        raise InputError(f"{path} must hold finite data for one or two ports")
    if ports == 1:
        return hertz, network.s[:, 0, 0]
    network.renormalize(PORT_OHMS)
    return hertz, voltage_gain(network.s)


def compare(response: CellResponse, path: Path) -> Comparison:
    if not response.active:
        raise InputError(f"{response.cell.output} passes nothing from {response.input} in this run")
    hertz, measured = read_gain(path)
    logarithm = np.log(abs(response.gain)) + 1j * np.unwrap(np.angle(response.gain))
    simulated = np.exp(np.interp(np.log(hertz.clip(HERTZ[0])), np.log(HERTZ), logarithm))
    floor = _FLOOR * min(1.0, float(abs(response.gain).max()))
    kept = (hertz >= HERTZ[0]) & (hertz <= HERTZ[-1]) & (abs(simulated) > floor)
    if not kept.any():
        raise InputError(f"{path} has no frequency at which {response.cell.output} passes a signal")
    ratio = measured[kept] / simulated[kept]
    return Comparison(
        points=int(kept.sum()),
        low=float(hertz[kept].min()),
        high=float(hertz[kept].max()),
        decibels=float(abs(20 * np.log10(abs(ratio).clip(1e-15))).max()),
        degrees=float(abs(np.angle(ratio, deg=True)).max()),
    )
