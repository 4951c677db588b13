"""The Anadigm AN231E04: from a problem to a module list, and its simulation. No bitstream."""
