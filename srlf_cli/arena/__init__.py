"""The arena file, and the room and reference that it describes."""
