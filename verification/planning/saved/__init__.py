"""design.json: a finished circuit, as it is written, checked and migrated."""
