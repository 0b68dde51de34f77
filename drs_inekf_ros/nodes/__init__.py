"""Thin rclpy shells. Nothing outside this folder imports rclpy."""

import os

# On matrices this small, BLAS threads only take cores from the robot. It must precede NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
