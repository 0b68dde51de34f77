"""A kinematic simulator with exact ground truth."""
