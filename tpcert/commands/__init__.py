"""A command is a function that adds its flags to a parser and returns how to print its result."""
