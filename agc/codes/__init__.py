"""Code families, their names and the contract that they share."""
