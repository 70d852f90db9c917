"""Decoding interleaved words: each row by itself, and how `auto` weighs that against decoding them together."""
