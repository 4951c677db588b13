"""Which components make the error, and how closely a circuit follows the flow."""
