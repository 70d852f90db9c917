"""The contract of a curve, and one file for each built-in curve."""
