"""The list decoder of Guruswami and Sudan."""
