"""Lines from their cross-sections: shapes, the field solver, and the laws of loss and dispersion."""
