"""What each command takes, as typed records. These are imported for the help too, so they must load no numerics."""
