"""Each command as a function. `tpcert` exports them all, and loads each on first use."""

from tpcert.api.solving import netlist, solve, to_pyspice, write_board

__all__ = ["netlist", "solve", "to_pyspice", "write_board"]
