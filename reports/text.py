"""A result as the terminal shows it."""

import math
from collections.abc import Mapping

from tpcert.cells.user_models import ModelSource
from tpcert.problems.text import masked
from tpcert.problems.units import quantity
from tpcert.verification.planning.result import PinVoltage, Result

_MOST_LISTED = 40


def describe(result: Result, figures: list[tuple[str, str]] | None = None) -> str:
    """`figures` replace the closing ones, which are about a soldered board."""
    lines = [f"{result.status}: {masked(result.reason)}"]
    bars = result.uncertainty
    if result.objective is not None:
        lines += [
            "",
            f"objective = {_with_bar(result.objective, bars.objective if bars else None, 6)}",
        ]
    lines += _listing("x", result.x, bars.x if bars else None)
    lines += _listing("duals", result.duals, bars.duals if bars else None)
    if result.certificate:
        titles = {
            "multipliers": "certificate: weights that add the constraints up to a contradiction",
            "ray": "certificate: a direction in which the objective improves without limit",
        }
        lines += _listing(titles[result.certificate.kind], result.certificate.values)
    lines += _pins("inputs", result.inputs) + _pins("outputs", result.outputs)
    rows = (f"{name:<13} {text}" for name, text in figures or _figures(result))
    return "\n".join([*lines, "", *rows])


def ranging_text(ranged: bool | None, has_inputs: bool = False) -> str:
    """Whether a design had seen the answer."""
    if has_inputs:
        return "not ranged: scaled from sample points of the box, and never from a run"
    return {
        True: "ranged: it was kept or changed after a run had shown the answer",
        False: "first run: made from the data alone",
        None: "not recorded whether it had seen the answer",
    }[ranged]


def models_text(sources: Mapping[str, ModelSource]) -> str:
    named = (f"{part} {source.name} from {source.file}" for part, source in sources.items())
    return masked(", ".join(named)) or "none of the mapped parts is in this circuit"


def _with_bar(value: float, bar: float | None, digits: int = 5) -> str:
    """With enough digits for the bar to mean something. The bar is rounded up."""
    if not bar:
        return f"{value:.{digits}g}"
    place = math.floor(math.log10(bar)) - 1
    shown = round(value, -place) + 0.0
    digits = max(digits, math.floor(math.log10(abs(shown) or bar)) - place + 1)
    return f"{shown:.{min(digits, 15)}g} ± {math.ceil(bar / 10**place - 1e-9) * 10**place:g}"


def _listing(
    title: str, values: Mapping[str, float] | None, bars: Mapping[str, float] | None = None
) -> list[str]:
    if not values:
        return []
    listed = list(values.items())[:_MOST_LISTED]
    shown = [(masked(name), _with_bar(value, (bars or {}).get(name))) for name, value in listed]
    width = max(len(name) for name, _ in shown)
    lines = ["", title, *(f"  {name:<{width}} = {text}" for name, text in shown)]
    if len(values) > len(shown):
        lines.append(f"  and {len(values) - len(shown)} more, which --json prints")
    return lines


def _pins(title: str, pins: Mapping[str, PinVoltage] | None) -> list[str]:
    lines = ["", f"{title} at Tp"] if pins else []
    for name, pin in (pins or {}).items():
        formula = f"{pin.shift:.6g} + " * bool(pin.shift) + f"{pin.scale:.6g} · V({pin.net})"
        lines.append(f"  {pin.net:<6} {pin.volts:+7.3f} V   {masked(name)} = {formula}")
    return lines


def _figures(result: Result) -> list[tuple[str, str]]:
    rows, tp = {}, quantity(result.tp, "s")
    if result.settle_time is not None:
        relation = "within" if result.settle_time <= result.tp else "LATER than"
        rows["settled"] = f"{quantity(result.settle_time, 's')}, {relation} Tp = {tp}"
    if result.valid is not None:
        rows["valid pin"] = "high" if result.valid else "LOW: the board doubts its own verdict"
    if result.load_time is not None:
        rows["load time"] = f"{quantity(result.load_time, 's')} for the codes, before Tp"
    if result.part_count:
        rows["design"] = ranging_text(result.ranged, bool(result.inputs))
    if result.attempts > 1:
        rows["attempts"] = f"{result.attempts} runs, {quantity(result.total_time, 's')} in all"
    if result.peak_voltage is not None and result.supply_power is not None:
        flag = "the overload flag was set" if result.overload else "no overload"
        rows["peak voltage"] = f"{result.peak_voltage:.1f} V, {flag}"
        rows["supply power"] = quantity(result.supply_power, "W")
    if load := result.worst_output:
        amps = quantity(load.amps, "A")
        rows["worst output"] = f"{load.ref} on {load.net}: {amps}, {load.share:.0%} of its limit"
    if hot := result.hottest_package:
        rows["hottest part"] = (
            f"{hot.ref} ({hot.part}): {quantity(hot.watts, 'W')}, junction at"
            f" {hot.junction:.0f} °C, limit {hot.limit:g} °C"
        )
    if count := result.part_count:
        rows["parts"] = (
            f"{count.opamps} op-amps ({count.loop_opamps} in the solver),"
            f" {count.multipliers} multipliers, {count.switches} switches,"
            f" {count.resistors} resistors"
            + f", {count.dacs} DAC channels" * bool(count.dacs)
            + f", {count.rtds} RTD{'s' * (count.rtds > 1)}" * bool(count.rtds)
        )
        board = "nominal values" if result.seed is None else f"board {result.seed}"
        rows["simulated"] = f"{result.engine}, {result.topology}, {result.parts} parts, {board}"
        if result.models is not None:
            drawn = " (not drawn: every copy is alike)" * (result.seed is not None)
            rows["models"] = f"{models_text(result.models)}{drawn}; tpcert's own for the rest"
    else:
        rows["integrated"] = "flow (11) in floating point, with no circuit"
    return list(rows.items())
