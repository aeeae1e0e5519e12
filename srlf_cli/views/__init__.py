"""Showing flights to people."""
