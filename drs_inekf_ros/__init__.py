"""Pose and velocity of a legged robot on moving ground."""

__version__ = "0.1.0"
