"""Results on their way out: Touchstone, SPICE, pictures and reports."""
