"""Reading and writing users' files, and the messages about bad ones."""
