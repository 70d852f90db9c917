"""The container: self-describing, interleaved and checksummed. docs/format.md defines it."""
