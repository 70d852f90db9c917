"""What each command does, and what it prints.

A command is a module with a function `run`, which returns the exit status. The commands share options/ (what they
take), files/ (going through their inputs), sets/ (what is said of a side file and its files), `output` (writing
safely), `console`, `wording` and `status`. The process around them uses `standard_streams` and `faults`.
"""
