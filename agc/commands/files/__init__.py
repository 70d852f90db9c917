"""Going through a command's files: which to read, where each result goes, and how it went. Start at `run`."""
