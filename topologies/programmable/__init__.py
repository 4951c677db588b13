"""Loops whose coefficients are codes in multiplying DACs."""
