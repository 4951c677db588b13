"""Numbers the modules on their chips, joins the chips through I/O cells and writes the list."""

import math
from collections import Counter
from dataclasses import replace

from tpcert.errors import InputError
from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.listing import INPUT, OUTPUT, IoCell, Listing
from tpcert.pcb.machines.fpaa.mapping import draft_modules
from tpcert.pcb.machines.fpaa.partition import fewest_chips, partition
from tpcert.pcb.machines.loop import Loop
from tpcert.pcb.machines.readings import readings_of
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Request


def module_list(reduction: Reduction, request: Request, available: int) -> Listing:
    # Each entry takes two integrators, which is known before a large list is drafted.
    integrators = [chip.INTEGRATOR] * (2 * (request.form.n + request.form.m + 1) + 2)
    if (least := math.ceil(len(integrators) / chip.CAPACITY.modules)) > available:
        raise InputError(_refusal(request.title, f"at least {least}", available, integrators))
    loop = Loop(request)
    drafted, measured = draft_modules(loop), [*(f"v{stem}" for stem in loop.stems), "nu_tau"]
    kinds = [module.kind for module in drafted]
    if (least := fewest_chips(drafted)) > available:
        raise InputError(_refusal(request.title, f"at least {least}", available, kinds))
    chips = partition(drafted, measured)
    drafted.sort(key=lambda module: chips[module.name])
    taken: Counter[tuple[int, str]] = Counter()

    def new_name(number: int, sort: str) -> str:
        taken[number, sort] += 1
        return f"C{number}.{sort}{taken[number, sort]}"

    names = {module.name: new_name(chips[module.name], "M") for module in drafted}
    cells: dict[tuple[str, int], IoCell] = {}

    def cell(signal: str, number: int) -> str:
        """The cell that carries `signal` out of its own chip, or into another."""
        if (signal, number) not in cells:
            home = chips[signal]
            mode = OUTPUT if number == home else INPUT
            source = names[signal] if number == home else cell(signal, home)
            cells[signal, number] = IoCell(new_name(number, "IO"), number, mode, source)
        return cells[signal, number].name

    places = [cell(signal, chips[signal]) for signal in measured]
    modules = []
    for module in drafted:
        at = chips[module.name]
        feeds = tuple(
            replace(f, source=names[f.source] if chips[f.source] == at else cell(f.source, at))
            for f in module.feeds
        )
        modules.append(replace(module, name=names[module.name], chip=at, feeds=feeds))
    if (count := max(chips.values())) > available:
        raise InputError(_refusal(request.title, str(count), available, kinds, len(cells)))
    return Listing(
        title=request.title,
        chips=count,
        tp=request.tp,
        modules=tuple(modules),
        cells=tuple(sorted(cells.values(), key=lambda item: item.chip)),
        readings=readings_of(reduction, request, places[:-1], places[-1]),
    )


def _refusal(title: str, needed: str, available: int, kinds: list[str], cells: int = 0) -> str:
    amounts = zip(chip.RESOURCES, chip.load_of(kinds, cells), chip.CAPACITY, strict=True)
    takes = ", ".join(
        f"{n} {name} (there are {most * available})" for name, n, most in amounts if n
    )
    return (
        f"{title} needs {needed} AN231E04 chips, and --chips allows {available}: it takes {takes}"
    )
