"""A policy's file and its interface: what it is shown, and what its answer means."""
