"""This package reads and writes files, pipes and text. What differs by system is in system.py and machine.py."""
