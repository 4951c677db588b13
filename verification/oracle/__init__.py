"""The independent digital judge. Only campaigns and analyses may import it."""
