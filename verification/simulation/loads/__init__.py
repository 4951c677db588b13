"""What a circuit asks of its outputs and packages."""
