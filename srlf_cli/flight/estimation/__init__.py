"""From raw poses and reports to the state of the drone and of moving obstacles."""
