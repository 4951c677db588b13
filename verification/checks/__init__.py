"""Checks of a readout against the problem's own data. None of them solves the problem."""
