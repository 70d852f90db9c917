"""This package holds the families of codes, their names, and the contract that they share."""
