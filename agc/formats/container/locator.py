"""Another name for FrameFinder, which agc/commands/corrupt_words.py imports."""

from __future__ import annotations

from agc.formats.container.frame_finder import FrameFinder

Locator = FrameFinder
