"""The run folder: its schemas, and reading and writing it."""
