"""Free space, routes and the detour, worked out before a flight."""
