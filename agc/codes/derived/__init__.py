"""Codes that are made from other codes."""
