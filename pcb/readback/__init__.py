"""From an edited KiCad project back to a circuit that can be simulated."""
