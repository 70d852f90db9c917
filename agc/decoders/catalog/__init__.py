"""What each built-in decoder says of itself. These load no numerics, and `build` imports the algorithm."""
