"""The safety filters."""
