"""Take-off, tracking and landing."""
