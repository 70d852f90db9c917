"""Encoders. Each is handed tables and maps batches of messages to words."""
