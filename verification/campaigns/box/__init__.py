"""What a campaign needs for a problem with parameters: their box, and its worst points."""
