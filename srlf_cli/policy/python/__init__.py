"""Policies that are Python functions."""
