"""Compiling, and vector instructions (SIMD). Only this package imports numba and llvmlite.

To write a kernel, read jit.py for the decorators and arithmetic.py for the field. buffers.py makes the arrays that
a kernel takes, and memory.py moves and searches them. Beneath those, lanes.py and odd_lanes.py declare the
vector instructions, and byte_maps.py those for packed bits.

numba is imported only by compiler/, when a kernel is missing from the cache, and by galois_import.py, when galois is
needed. Otherwise loading.py runs the stored machine code. New code must first give known answers: those of probe.py,
and any that the kernel has of its own.
"""
