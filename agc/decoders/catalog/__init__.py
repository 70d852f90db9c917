"""These classes describe the built-in decoders. They load no numerics, and `build` imports the algorithm."""
