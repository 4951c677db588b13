"""One problem's codes for a programmable board, and how to read the board's answer."""

from dataclasses import asdict
from typing import Any

from tpcert.problems.standard import Reduction, StandardForm
from tpcert.problems.units import quantity
from tpcert.reports.text import printable
from tpcert.topologies.design import Design
from tpcert.topologies.programmable.codes import channels, frames, load_time
from tpcert.verification.programmable_file import hardware_hash


def codes_json(reduction: Reduction, design: Design) -> dict[str, Any]:
    netlist = design.netlist
    return {
        "schema": 1,
        "hardware_sha256": hardware_hash(netlist),
        "tp": design.request.tp,
        "load_time": load_time(netlist),
        "reset_time": design.release,
        "clock": netlist.parts.dac.clock,
        "has_objective": _has_objective(reduction.form, design.request.form),
        "channels": [asdict(channel) for channel in channels(netlist)],
        "frames": [frame.hex() for frame in frames(netlist)],
        "readout": _readout(reduction, design),
    }


def describe_codes(reduction: Reduction, design: Design) -> str:
    data = codes_json(reduction, design)
    lines = [
        f"{len(data['channels'])} codes, loaded in {quantity(data['load_time'], 's')} at"
        f" {quantity(data['clock'], 'Hz')}. Then reset for {quantity(design.release, 's')}, and run"
        f" for Tp = {quantity(data['tp'], 's')}.",
        "",
        *(f"  {c['package'] + c['unit']:<6} {c['code']:>6}  {c['name']}" for c in data["channels"]),
        "",
        "SPI frames, each within one low pulse of chip select:",
        *(f"  {frame}" for frame in data["frames"]),
        "",
    ]
    if not data["has_objective"]:
        lines.append("These codes leave the objective out: they show that no point is feasible.")
        return "\n".join(lines)
    lines.append("At Tp, while verdict is high, and before the checks that `tpcert solve` makes:")
    tau = design.probes.state[-1].net
    for name, key in data["readout"].items():
        ratio = f" {key['scale']:+.6g} · V({key['net']}) / V({tau})" if key["net"] else ""
        lines.append(f"  {printable(name)} = {key['shift']:.6g}{ratio}")
    return "\n".join(lines)


def _has_objective(problem: StandardForm, loaded: StandardForm) -> bool:
    """The codes that best show infeasibility may be those of the run with no objective."""
    sizes = [(form.curved.quadratic.nnz, len(form.curved.terms)) for form in (problem, loaded)]
    return sizes[0] == sizes[1] and bool((problem.cost == loaded.cost).all())


def _readout(reduction: Reduction, design: Design) -> dict[str, dict[str, Any]]:
    """Each of the user's variables is shift + scale · V(net) / V(τ's net)."""
    columns, scales, keys = reduction.columns, design.request.ranging.scaling.columns, {}
    for index, name in enumerate(reduction.problem.variables):
        key = {"net": None, "scale": 0.0, "shift": float(reduction.shift[index])}
        for entry in range(columns.indptr[index], columns.indptr[index + 1]):
            column = columns.indices[entry]
            (probe,) = design.probes.state[column].terms
            keys[name] = key | {
                "net": probe.net,
                "scale": float(columns.data[entry] * scales[column]),
            }
        keys.setdefault(name, key)
    return keys
