"""A co-design in sentences: the verdict, what the board gives up, and what limits it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from tpcert.cells import series
from tpcert.cells.netlist import Kind
from tpcert.problems.units import quantity
from tpcert.reports.campaign.box import with_claim
from tpcert.reports.campaign.report import Report, Verdict, counted, misses_text, percent
from tpcert.reports.campaign.temperature import temperature_notes
from tpcert.topologies.readout import monitors
from tpcert.topologies.signals import RESIDUAL, VALID
from tpcert.verification.analysis.sensitivity import Sensitivity
from tpcert.verification.campaigns.certify import Trial
from tpcert.verification.codesign.confirming import Codesign

_UNEXPLAINED = 2.0  # times the error that the parts' spread predicts
_CLOCKED = ("path", "newton", "gradient-flow", "newton-flow")


def dollars(amount: float) -> str:
    return f"{'−' * (round(amount, 2) < 0)}${abs(amount):.2f}"


def judged_design(report: Report, found: Codesign) -> Report:
    verdict = _verdict(report, found)
    verdict = replace(verdict, notes=(*verdict.notes, *temperature_notes(report)))
    return replace(report, verdict=with_claim(report, verdict))


def _verdict(report: Report, found: Codesign) -> Verdict:
    trial, cost, looks = found.shown, found.proposal.candidate.cost, found.certification.looks
    goal, total = trial.summary.goal, trial.summary.claimed
    where = " at clear points of the box" * bool(report.box)
    claim = (
        f"{percent(goal.share)} of boards{where} within {goal.tol:g} from"
        f" Tp = {quantity(trial.tp, 's')}"
    )
    price = f"{dollars(cost)}, {percent(cost / found.baseline.cost)} of the usual board's cost"
    risk = percent(sum(look.risk for look in looks))
    shared = [f"This folder has tried {len(looks)} confirmations, which risk {risk} in all."]
    notes = shared * (len(looks) > 1)
    if trial.passed and trial.look:
        headline = (
            f"A design for {price}, keeps at least {claim}, at 95 % confidence: {total.meets} of"
            f" {total.runs} fresh boards met it in ngspice."
        )
        return Verdict(True, headline, tuple(notes))
    if trial.passed:
        headline = (
            f"A design for {price}, may keep {claim}: {total.meets} of {total.runs} boards met it"
            " in the fast engine."
        )
        note = "Those boards chose it, so they certify nothing. Leave --no-confirm out for that."
        return Verdict(True, headline, (note, *notes))
    headline = f"No design was shown to keep {claim}."
    return Verdict(False, headline, (*_nearest(found), *_limits(report, found), *notes))


def _nearest(found: Codesign) -> Iterator[str]:
    trial, total = found.shown, found.shown.summary.claimed
    which = "The last one proposed" if trial.look else "The nearest"
    ends = (f"; at {e.temperature:g} °C, {e.met} of {e.boards}" for e in trial.ends if not e.passed)
    yield (
        f"{which} costs {dollars(found.proposal.candidate.cost)}: {total.meets} of {total.runs}"
        f" boards met it in {'ngspice' if trial.look else 'the fast engine'} (misses:"
        f" {misses_text(trial.summary)}){''.join(ends)}. design.json holds it, NOT certified."
    )
    misses, largest = trial.summary.misses, trial.summary.error.quantile(1.0)
    if largest and 0 < misses["error"] == sum(misses.values()):
        yield f"Its errors reach {largest:.2g}, so a --tol somewhat above that should be in reach."
    if trial.summary.share >= trial.summary.goal.share and not trial.summary.is_refuted:
        yield (
            "The yield may be there, but showing it takes more boards: raise --runs. Keep the same"
            " --out, so that the risk of every attempt is counted."
        )


def _limits(report: Report, found: Codesign) -> Iterator[str]:
    trial, nominal = found.shown, found.shown.nominal
    there = " at the worst run's point" * bool(nominal.point)
    miss, slowest = nominal.miss(trial.summary.goal.tol), trial.summary.settle_time.quantile(1.0)
    if slowest and slowest > trial.tp and miss:
        yield f"The limit is speed: the circuit still moves at Tp{there}, with nominal parts too."
    elif miss == "error":
        yield (
            f"The limit is the circuit, not its tolerances: with nominal parts the error{there} is"
            f" already {nominal.error or 0.0:.2g}, from stock values, finite gain and settling."
        )
    elif miss:
        yield f"The limit is the circuit: nominal parts miss too{there} ({miss}). {nominal.reason}"
    elif report.sensitivity and report.sensitivity.contributors:
        yield from _spread(trial, report.sensitivity)
    else:
        yield "Nominal parts pass, so the limit is their spread."
    if pins := pinned(found):
        yield f"These were pinned, and freeing one may help: {', '.join(pins)}."


def _spread(trial: Trial, sensitivity: Sensitivity) -> Iterator[str]:
    if (trial.summary.error.quantile(0.9) or 0.0) > _UNEXPLAINED * sensitivity.as_built.p90:
        yield (
            "The limit is most likely noise: nominal parts, which have none, pass, and"
            f" the parts' spread explains errors of only {sensitivity.as_built.p90:.2g}."
        )
        return
    netlist = trial.campaign.plan.design.netlist
    parts = {part.ref: part for part in netlist.components()}
    kind, share = next(iter(sensitivity.by_kind.items()))

    def named(ref: str, parameter: str) -> str:
        part = parts[ref]
        if part.kind is not Kind.RESISTOR:
            return f"{ref} ({parameter.replace('_', ' ')})"
        grade = netlist.parts.resistor.grade(part).tolerance
        is_best = all(sold.tolerance >= grade for sold in series.sold_in(part.kind, part.value))
        best = ", the tightest sold" * is_best
        return f"{ref} ({quantity(part.value, 'Ω')} at {percent(grade)}{best})"

    largest = [named(c.ref, c.parameter) for c in sensitivity.contributors if c.kind == kind][:3]
    yield (
        f"The limit is the {kind.replace('opamp', 'op-amp')}s, which make {percent(share)} of the"
        f" variance. The largest are {', '.join(largest)}. With nominal parts the error is"
        f" {sensitivity.nominal_error:.2g}."
    )


def pinned(found: Codesign) -> list[str]:
    """Named as the rows of the table of choices are."""
    freedom = found.freedom
    pins = {
        "topology": len(freedom.topologies) == 1,
        "op-amp": len(freedom.opamps) == 1,
        "multiplier": len(freedom.multipliers) == 1,
        "speed": freedom.speed,
        "monitors": freedom.monitors,
        "trims": freedom.trims,
        "resistors": freedom.grade,
    }
    return [name for name, is_pinned in pins.items() if is_pinned]


def losses(report: Report, found: Codesign) -> list[str]:
    """Against the usual board. The specification did not ask for these things."""
    design, lost = found.proposal.candidate.design, list[str]()
    if VALID not in monitors(design):
        lost.append(
            "There is NO valid pin: the board itself cannot say that it has not settled, or that"
            " its verdict is unclear. Only a readout that is checked against the problem's data"
            " can. --monitors all keeps it."
        )
    if RESIDUAL not in monitors(design):
        lost.append(
            "There is NO residual output to watch the loop settle on. --monitors residual keeps it."
        )
    if design.topology not in _CLOCKED:
        lost.append(
            f"The {design.topology} topology has no clock that prescribes when it arrives: Tp was"
            " measured in simulation, for this problem alone. --topology path keeps the clock."
        )
    if design.topology == "projected":
        lost.append(
            "It shows infeasibility only as a signal that runs to its limit, which takes"
            " the longer the smaller the violation is."
        )
    if grade := design.equivalent_grade:
        usual = design.netlist.parts.resistor.tolerance
        if grade.tolerance > usual:
            lost.append(
                f"Accuracy beyond {report.summary.goal.tol:g} was traded for cost. The mix of"
                f" grades errs as much as if every resistor were {100 * grade.tolerance:.2g} %, and"
                f" not {percent(usual)}."
            )
    return lost


def scope(report: Report, found: Codesign) -> list[str]:
    """What the design had seen, and what the specification leaves untested."""
    caveats = *_valid_pin(report, found), *_usual_board(found)
    return [_seen(report), _infeasibility(report), *caveats, _LEFT_OUT]


_LEFT_OUT = (
    "Costs are of parts alone, at prices that are estimates unless --prices gave them. The copper's"
    " parasitics, ageing and the supplies' drift are in no figure."
)


def _seen(report: Report) -> str:
    if report.box:
        return (
            "The scales and the resistors' grades were fitted to sample points of the box, which a"
            " confirmation does not use. Outside the box nothing is claimed."
        )
    if report.ranged:
        return (
            "The design HAD SEEN the answer: its range and its resistors' grades were fitted to it."
            " With other numbers soldered in, this board is not certified. --no-ranging makes one"
            " from the data alone."
        )
    return (
        "The design had not seen the answer: its range and its resistors' grades come from the data"
        " alone. The answer only judged the candidates."
    )


def _infeasibility(report: Report) -> str:
    summary = report.summary
    clear, near = summary.claimed, summary.near.tally
    if not report.box and clear.infeasible:
        return f"The problem is infeasible, and {clear.detected} of {clear.runs} boards showed it."
    if not report.box:
        return (
            "Whether this board would notice infeasibility was NOT tested, since its soldered"
            " problem is feasible. To test it, turn the numbers that may change into parameters."
        )
    if not summary.total.infeasible:
        return (
            "Whether this board would notice infeasibility was NOT tested: no infeasible point of"
            " the box was drawn."
        )
    return (
        f"The verdict pin was low at {clear.raw_detected} of"
        f" {counted(clear.infeasible, 'clearly infeasible point')}, and at {near.raw_detected} of"
        f" {near.infeasible} infeasible ones near the edge, where nothing is claimed."
    )


def _valid_pin(report: Report, found: Codesign) -> Iterator[str]:
    total = report.summary.total
    if flagged := found.proposal.warnings_kept:
        yield f"The monitors stayed, since valid flagged {counted(flagged, 'wrong verdict')}."
    if total.with_valid_pin:
        high = f"The valid pin was high in {total.valid} of {total.with_valid_pin} runs"
        if wrong := total.wrong_raw_verdicts:
            high += f", and in {total.wrong_valid_verdicts} of the {wrong} with a wrong verdict"
        yield f"{high}. The yield does not ask for it."


def _usual_board(found: Codesign) -> Iterator[str]:
    usual = found.baseline
    if usual.met < usual.boards:
        yield (
            "The usual board is only a price to compare with: it met the specification on"
            f" {usual.met} of {counted(usual.boards, 'simulated board')}."
        )


def grade_counts(found: Codesign) -> dict[float, int]:
    """Of the resistors by tolerance, the loosest first."""
    netlist = found.proposal.candidate.design.netlist
    grades = (netlist.parts.resistor.grade(part) for part in netlist.by_kind()[Kind.RESISTOR])
    return dict(sorted(Counter(grade.tolerance for grade in grades).items(), reverse=True))
