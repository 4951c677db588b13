"""Places the footprints, and estimates the copper between them."""
