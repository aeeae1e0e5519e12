"""Fly a Crazyflie with a learned policy behind a safety filter."""

from srlf_cli.compiled import prefer_compiled

__version__ = "0.3.0"

IS_COMPILED = prefer_compiled()
