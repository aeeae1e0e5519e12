"""The motion-capture stream."""
