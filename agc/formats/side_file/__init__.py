"""The side file: parity beside a set of untouched files. docs/side-file-format.md describes its bytes."""
