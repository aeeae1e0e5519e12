"""Measuring an aircraft from a short flight."""
