"""Simulated motion capture, Lighthouse and IMU."""
