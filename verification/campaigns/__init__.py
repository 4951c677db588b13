"""Many runs: what is simulated, how it is stored, and its statistics."""
