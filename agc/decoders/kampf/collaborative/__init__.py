"""Sections 6.1 and 6.2: interleaved rows that share one error locator."""
