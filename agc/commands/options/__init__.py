"""What each command takes, as typed records. Every start imports all of this, so it must load no numerics."""
