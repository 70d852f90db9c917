"""Each encoder is handed tables and maps batches of messages to words."""
