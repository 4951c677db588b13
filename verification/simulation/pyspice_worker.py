"""The child process of the PySpice engine: runs DECK in its folder and saves RESULT there."""

import contextlib
import os
import sys
import threading
from pathlib import Path

DECK, RESULT = "deck.cir", "result.npz"


def main() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()

    import logging

    import numpy as np
    from PySpice.Spice.NgSpice.Shared import NgSpiceCircuitError, NgSpiceCommandError, NgSpiceShared

    logging.disable()
    try:
        spice = NgSpiceShared.new_instance()
    except OSError as error:
        sys.exit(f"Error: ngspice's library cannot be loaded; check NGSPICE_LIBRARY_PATH. {error}")
    # PySpice raises on any remark from ngspice, even gmin stepping, so the data decides instead.
    with contextlib.suppress(NgSpiceCircuitError, NgSpiceCommandError):
        spice.load_circuit(Path(DECK).read_text(encoding="utf-8"))
    print(spice.stdout, spice.stderr, sep="\n")
    with contextlib.suppress(NgSpiceCommandError):
        spice.run()
    print(spice.stdout, spice.stderr, sep="\n", flush=True)
    if not spice.last_plot.startswith("tran"):
        sys.exit(1)
    plot = spice.plot(None, spice.last_plot)
    vectors = {_raw_name(name): np.asarray(vector.to_waveform()) for name, vector in plot.items()}
    np.savez(RESULT, **vectors)  # type: ignore[arg-type]


def _raw_name(name: str) -> str:
    """What the ngspice program calls this vector."""
    if name.endswith("#branch"):
        return f"i({name.removesuffix('#branch')})"
    return name.lower() if name == "time" or "(" in name else f"v({name})"


def _end_with_parent() -> None:
    """Standard input is a pipe that only the parent holds, so it closes however the parent ends."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    main()
