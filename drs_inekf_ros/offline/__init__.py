"""Bags, replay, scoring and reports."""
