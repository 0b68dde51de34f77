"""One module a sensor model."""
