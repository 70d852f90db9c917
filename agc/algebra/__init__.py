"""Fields, polynomials, matrices, transforms and semigroups. Nothing here knows of curves or codes."""
