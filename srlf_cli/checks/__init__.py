"""What can be known before a flight: the arena check, and trials of a policy."""
