"""The dashboard, the player and the arena check's page."""
