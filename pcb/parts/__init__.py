"""The parts on a board: order codes, symbols, footprints and their assembly."""
