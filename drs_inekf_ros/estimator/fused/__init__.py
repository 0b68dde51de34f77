"""The robot relative to the surface, with the surface's motion in the state. A file a model."""
