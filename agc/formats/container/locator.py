"""Another name for FrameFinder, which agc/commands/damage/container_words.py imports."""

from __future__ import annotations

from agc.formats.container.frame_finder import FrameFinder

Locator = FrameFinder
