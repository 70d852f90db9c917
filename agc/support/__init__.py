"""Every layer may use these modules. Importing them loads neither numpy, numba nor galois."""
