"""Finding frames by their markers, in an input that may start at any bit, may slip, and may be inverted.

window.py    the part of the input that is in memory, and the ways to read its bits
marker.py    how closely the bits at a place match the marker
search.py    where the next frame starts, after a place where the marker is missing
capture.py   which frames are handed on, which are lost, and what is skipped
"""
