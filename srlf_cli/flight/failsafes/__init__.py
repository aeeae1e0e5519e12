"""What can go wrong in flight, and what is done about it."""
