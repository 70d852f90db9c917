"""Compiled field arithmetic: vectors, matrices, polynomials, transforms and modules."""
