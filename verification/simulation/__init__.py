"""Running a netlist: the engines, the boards that they draw, and small-signal modes."""
