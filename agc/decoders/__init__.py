"""One file an algorithm. A decoder is handed tables and a batch; it knows no file and no family."""
