"""Fly a Crazyflie with a learned policy behind a safety filter."""

__version__ = "0.3.0"
