"""Checks a module list against each chip's limits and wiring rules."""

from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from tpcert.errors import InputError
from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.listing import INPUT, OUTPUT, Listing, Module


def loads(listing: Listing) -> list[chip.Load]:
    def load(number: int) -> chip.Load:
        kinds = [module.kind for module in listing.modules if module.chip == number]
        return chip.load_of(kinds, sum(cell.chip == number for cell in listing.cells))

    return [load(number) for number in range(1, listing.chips + 1)]


def check_listing(listing: Listing) -> None:
    for fault in _faults(listing):
        raise InputError(f"module list: {fault}")


def check_holds(listing: Listing) -> None:
    """The maker's tool is reported to count nothing but a Hold as a loop's delay."""
    sources = {cell.name: [cell.source] for cell in listing.cells}
    for module in listing.modules:
        if module.kind != chip.HOLD:
            sources[module.name] = [feed.source for feed in module.feeds]
    try:
        TopologicalSorter(sources).prepare()
    except CycleError as error:
        raise InputError(f"module list: the loop {' → '.join(error.args[1])} has no Hold") from None


def clock_gains(module: Module) -> list[float]:
    """The gains as capacitor ratios: for an integrator, per clock and not per µs."""
    factor = 1e6 / module.clock_hertz if module.kind in chip.INTEGRATORS else 1.0
    return [feed.gain * factor for feed in module.feeds]


def _faults(listing: Listing) -> Iterator[str]:
    """In an order in which each check may rely on those before it."""
    everything = [(item.name, item.chip) for item in listing.modules]
    everything += [(item.name, item.chip) for item in listing.cells]
    for name, count in Counter(name for name, _ in everything).items():
        if count > 1:
            yield f"{name} is used {count} times"
    for name, number in everything:
        if not 1 <= number <= listing.chips:
            yield f"{name} is on chip {number}, and the list has {listing.chips}"
    for module in listing.modules:
        yield from (f"{module.name} {fault}" for fault in _parameter_faults(module))
    for number, load in enumerate(loads(listing), 1):
        for resource, used, most in zip(chip.RESOURCES, load, chip.CAPACITY, strict=True):
            if used > most:
                yield f"chip {number} needs {used} {resource}, and has {most}"
    yield from _wiring_faults(listing)


def _parameter_faults(module: Module) -> Iterator[str]:
    if module.kind not in chip.KINDS:
        yield f"is a {module.kind!r}, not one of {', '.join(chip.KINDS)}"
    kind = chip.KINDS[module.kind]
    if len(module.feeds) not in kind.inputs:
        yield f"has {len(module.feeds)} inputs, not {' or '.join(map(str, kind.inputs))}"
    slowing = chip.CLOCK_HERTZ / module.clock_hertz if module.clock_hertz > 0 else 0.0
    if not 1 <= slowing <= chip.MOST_SLOWING or abs(slowing - round(slowing)) > 1e-3:
        yield f"has a clock that is not {chip.CLOCK_HERTZ:g} Hz over 1 to {chip.MOST_SLOWING}"
    highest = chip.HIGHEST_CORNER * module.clock_hertz
    if module.kind in chip.FILTERS and not 0 < module.corner_hertz <= highest:
        yield f"needs a corner above 0 and up to {highest:g} Hz, not {module.corner_hertz:g}"
    if module.kind == chip.HOLD and module.feeds[0].gain != 1:
        yield f"is a Hold, whose gain is 1 and not {module.feeds[0].gain:g}"
    for gain in clock_gains(module):
        if not chip.LEAST_GAIN * (1 - 1e-9) <= abs(gain) <= kind.most_gain:
            yield f"has a gain of {abs(gain):.3g}, outside {chip.LEAST_GAIN} to {kind.most_gain:g}"


def _wiring_faults(listing: Listing) -> Iterator[str]:
    modules = {module.name: module for module in listing.modules}
    inputs, outputs = (
        {cell.name: cell for cell in listing.cells if cell.mode == mode} for mode in (INPUT, OUTPUT)
    )
    for module in listing.modules:
        for feed in module.feeds:
            source = modules.get(feed.source) or inputs.get(feed.source)
            if source is None or source.chip != module.chip:
                yield f"{module.name} takes {feed.source}, which is no module or input of its chip"
    for cell in listing.cells:
        driver = modules.get(cell.source)
        if cell.mode not in (INPUT, OUTPUT):
            yield f"{cell.name} must be an {INPUT} or an {OUTPUT}, not {cell.mode!r}"
        elif cell.mode == INPUT and cell.source not in outputs:
            yield f"{cell.name} takes {cell.source}, which is no output cell"
        elif cell.mode == OUTPUT and (driver is None or driver.chip != cell.chip):
            yield f"{cell.name} takes {cell.source}, which is no module of its chip"
        elif driver and driver.kind == chip.MULTIPLIER:
            yield f"{cell.name} takes a multiplier's output, which is valid for only half a clock"
    for place in listing.readings.places():
        if place not in outputs:
            yield f"the reading at {place} is not at an output cell"
