"""What every layer may use. Importing these modules loads neither numpy, numba nor galois."""
