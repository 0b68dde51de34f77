"""Compiled code. It has a folder to itself because any edit there compiles it anew."""
