"""Compiling, and vector instructions. Only this package imports numba and llvmlite."""
