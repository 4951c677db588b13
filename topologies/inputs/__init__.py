"""Controller boards, whose data come in and whose answers go out as voltages."""
