"""Compiling, and vector instructions. Only this package imports numba and llvmlite.

To write a kernel, read jit.py for the decorators and arithmetic.py for the field. buffers.py makes the arrays that
a kernel takes, and memory.py and scans.py move and search them. Beneath those, lanes.py and odd_lanes.py emit the
vector instructions, in the way that intrinsics.py explains.
"""
