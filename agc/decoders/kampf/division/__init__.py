"""Chapter 5 solves the key equation of a Hermitian code by dividing polynomials."""
