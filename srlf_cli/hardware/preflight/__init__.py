"""The checks that are made with the motors off."""
