"""What Python users touch. The names in `agc` come from here."""
