"""The aircraft model."""
