"""The Analog Thing: from a problem to a patch sheet, and from the sheet to a simulated circuit."""
