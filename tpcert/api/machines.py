"""A problem on a machine that can be bought: The Analog Thing, or Anadigm's chips."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tpcert.api.options import FilePath, public, without_parameters
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing import instructions as patch_page
from tpcert.pcb.machines.analog_thing.machine import solve_on_analog_thing
from tpcert.pcb.machines.analog_thing.picture import picture
from tpcert.pcb.machines.analog_thing.sheet import read_sheet
from tpcert.pcb.machines.fpaa import instructions as modules_page
from tpcert.pcb.machines.fpaa.listing import read_listing
from tpcert.pcb.machines.fpaa.machine import solve_on_fpaa
from tpcert.pcb.machines.solving import Mapped, Setup
from tpcert.problems.problem import Problem
from tpcert.problems.units import seconds
from tpcert.verification.output_files import check_outputs, write_outputs
from tpcert.verification.planning.result import Result

_RESULT_FILE = "result.json"
_PATCH_FILES = ("patch.json", "patch.html", "patch.svg")
_MODULE_FILES = ("modules.json", "modules.html")


@dataclass(frozen=True, kw_only=True)
class MachineResult(Result):
    """A simulated machine's result, with what the set-up takes."""

    needs: Mapping[str, int]  # units or chips, and their elements
    files: tuple[str, ...]  # within `out`
    advice: str | None = None  # where another topology would serve better

    def as_dict(self) -> dict[str, Any]:
        """What `tpcert that --json` and `tpcert fpaa --json` print."""
        return {name: value for name, value in super().as_dict().items() if name != "files"}


@public
def that(
    problem: Problem | FilePath,
    *,
    out: FilePath,
    tp: float | str = "200ms",
    units: int = 8,
    topology: str = "path",
    seed: int | None = None,
    force: bool = False,
) -> MachineResult:
    """Patch a problem on at most `units` of The Analog Thing, and simulate the patch."""

    def texts(setup: Setup) -> Sequence[str]:
        sheet = read_sheet(setup.text)
        return setup.text, patch_page.instructions(sheet, setup.run), picture(sheet)

    check_outputs(Path(out), [*_PATCH_FILES, _RESULT_FILE], force)
    problem = without_parameters(problem, "a patch for The Analog Thing")
    mapped = solve_on_analog_thing(problem, _tp(tp), units, seed, topology)
    sheet = read_sheet(mapped.main.text)
    elements = {e.value.plural: count for e, count in patch_page.element_counts(sheet).items()}
    needs = {"units": sheet.units, "cables": len(sheet.cables), **elements}
    return _written(mapped, needs, _PATCH_FILES, texts, Path(out), force)


@public
def fpaa(
    problem: Problem | FilePath,
    *,
    out: FilePath,
    tp: float | str = "200ms",
    chips: int = 24,
    seed: int | None = None,
    force: bool = False,
) -> MachineResult:
    """Map a problem onto at most `chips` Anadigm AN231E04 chips, and simulate the mapping."""

    def texts(setup: Setup) -> Sequence[str]:
        return setup.text, modules_page.instructions(read_listing(setup.text), setup.run)

    check_outputs(Path(out), [*_MODULE_FILES, _RESULT_FILE], force)
    problem = without_parameters(problem, "a mapping onto Anadigm's chips")
    mapped = solve_on_fpaa(problem, _tp(tp), chips, seed)
    found = read_listing(mapped.main.text)
    needs = {"chips": found.chips, "modules": len(found.modules), "I/O cells": len(found.cells)}
    return _written(mapped, needs, _MODULE_FILES, texts, Path(out), force)


def _tp(given: float | str) -> float:
    try:
        return seconds(given)
    except InputError as error:
        raise InputError(f"Tp: {error}") from None


def _written(
    mapped: Mapped,
    needs: Mapping[str, int],
    names: Sequence[str],
    texts: Callable[[Setup], Sequence[str]],
    out: Path,
    force: bool,
) -> MachineResult:
    files = dict(zip(names, texts(mapped.main), strict=True))
    if mapped.feasibility:
        second = zip(names, texts(mapped.feasibility), strict=True)
        files |= {f"feasibility-{name}": text for name, text in second}
    written = (*files, _RESULT_FILE)
    result = MachineResult(**vars(mapped.result), needs=needs, files=written, advice=mapped.advice)
    files[_RESULT_FILE] = json.dumps(result.as_dict(), indent=1) + "\n"
    write_outputs(out, files, force)
    return result
