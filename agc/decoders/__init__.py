"""This package holds the decoding algorithms. catalog/ describes them, and lookup.py matches them to codes."""
