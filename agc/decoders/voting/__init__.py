"""The majority voting decoder of Lee, Bras-Amoros and O'Sullivan, for every code on a curve."""
