"""Reading and writing files, pipes and text. All that differs between operating systems is in system.py."""
