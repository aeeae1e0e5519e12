"""The aircraft, through cflib."""
