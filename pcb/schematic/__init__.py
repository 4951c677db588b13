"""Draws a netlist as KiCad sheets."""
