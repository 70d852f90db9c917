"""One file a curve, and the reduction of a curve and a divisor to tables."""
