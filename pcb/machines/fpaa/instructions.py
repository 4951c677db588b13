"""A module list as a page to enter in the maker's tool."""

from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.limits import loads
from tpcert.pcb.machines.fpaa.listing import INPUT, Listing, Module
from tpcert.pcb.machines.page import page
from tpcert.verification.planning.plan import Run


def instructions(listing: Listing, run: Run) -> str:
    limits = [
        f"{name} (of {most})" for name, most in zip(chip.RESOURCES, chip.CAPACITY, strict=True)
    ]
    chips = []
    for number in range(1, listing.chips + 1):
        modules = [
            (m.name, m.kind, m.purpose, _parameters(m), _inputs(m))
            for m in listing.modules
            if m.chip == number
        ]
        cells = [(c.name, f"{c.mode}, bypass", c.source) for c in listing.cells if c.chip == number]
        chips.append((modules, cells))
    return page(
        "fpaa",
        listing.readings,
        run,
        chip.LIMIT_VOLTS,
        title=f"{listing.title} on the Anadigm AN231E04",
        limits=limits,
        loads=[(f"C{number}", *load) for number, load in enumerate(loads(listing), 1)],
        clock=chip.MASTER_HERTZ,
        chips=chips,
        wires=[("☐", cell.source, cell.name) for cell in listing.cells if cell.mode == INPUT],
    )


def _parameters(module: Module) -> str:
    if module.kind == chip.VOLTAGE:
        return "positive"
    texts = [f"clock {module.clock_hertz / 1e3:.5g} kHz"]
    if module.kind == chip.MULTIPLIER:
        texts += [f"clock B {chip.MASTER_HERTZ / 1e3:g} kHz", f"factor {module.feeds[0].gain:.4g}"]
    if module.kind in chip.FILTERS:
        texts.append(f"low pass at {module.corner_hertz / 1e3:g} kHz")
    if module.kind == chip.RECTIFIER:
        texts.append(f"{'positive' if module.feeds[0].gain > 0 else 'negative'} half wave")
    return ", ".join(texts)


def _inputs(module: Module) -> str:
    if module.kind == chip.MULTIPLIER:
        return f"X: {module.feeds[0].source}; Y: {module.feeds[1].source}"
    if module.kind == chip.HOLD:
        return module.feeds[0].source
    unit = " /µs" if module.kind in chip.INTEGRATORS else ""
    return "; ".join(
        f"{feed.source} × {abs(feed.gain):.5g}{unit}{' inverting' if feed.gain < 0 else ''}"
        for feed in module.feeds
    )
