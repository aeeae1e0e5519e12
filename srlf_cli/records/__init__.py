"""A flight's log, its summary and its verification."""
