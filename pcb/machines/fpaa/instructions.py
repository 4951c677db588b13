"""A module list as a page to enter in the maker's tool."""

from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.limits import loads
from tpcert.pcb.machines.fpaa.listing import INPUT, Listing, Module
from tpcert.pcb.machines.page import heading, how_to_read, outcome_note, page, paragraph, table
from tpcert.verification.planning.plan import Run


def instructions(listing: Listing, run: Run) -> str:
    limits = [
        f"{name} (of {most})" for name, most in zip(chip.RESOURCES, chip.CAPACITY, strict=True)
    ]
    parts = [
        outcome_note(run),
        paragraph(
            "This is no bitstream: only AnadigmDesigner2 writes one, and this list has not been"
            " entered in it. The chips' limits are assumed, and the tool may want a Hold module in"
            " a loop or give other gains than were simulated."
        ),
        table(("Chip", *limits), ((f"C{n}", *load) for n, load in enumerate(loads(listing), 1))),
        paragraph(
            f"Drive every chip from one {chip.MASTER_HERTZ / 1e6:g} MHz clock, and activate them"
            " together: the run starts then, with every integrator at zero. Give a module that"
            " reads a multiplier the phase in which that input samples the multiplier's output."
        ),
    ]
    for number in range(1, listing.chips + 1):
        modules = [
            (m.name, m.kind, m.purpose, _parameters(m), _inputs(m))
            for m in listing.modules
            if m.chip == number
        ]
        cells = [(c.name, f"{c.mode}, bypass", c.source) for c in listing.cells if c.chip == number]
        parts += [
            heading(f"Chip C{number}"),
            table(("Name", "Module", "Purpose", "Parameters", "Inputs"), modules),
            table(("I/O cell", "Mode", "From"), cells),
        ]
    wires = [("☐", cell.source, cell.name) for cell in listing.cells if cell.mode == INPUT]
    parts += [
        heading("Wires between chips"),
        paragraph("Each is a differential pair: join plus to plus and minus to minus."),
        table(("", "From", "To"), wires),
        heading("Run and read"),
        *how_to_read(listing.readings, run, chip.LIMIT_VOLTS),
    ]
    return page(f"{listing.title} on the Anadigm AN231E04", parts)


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
    unit = " /µs" if module.kind in chip.INTEGRATORS else ""
    return "; ".join(
        f"{feed.source} × {abs(feed.gain):.5g}{unit}{' inverting' if feed.gain < 0 else ''}"
        for feed in module.feeds
    )
