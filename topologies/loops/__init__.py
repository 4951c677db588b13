"""The solver loops, each of which opens with its equations, and the stages that they share."""
