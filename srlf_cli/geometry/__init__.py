"""Vectors, rotations and convex shapes."""
