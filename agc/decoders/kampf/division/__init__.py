"""Chapter 5: the key equation of a Hermitian code, solved by dividing polynomials."""
