"""Each cell's frequency response, simulated and measured."""
