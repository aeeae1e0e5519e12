"""A policy's file and its interface: what the network is shown, and what its answer means."""

from srlf_cli.flight.policy.loaded import OnnxPolicy, load_policy

__all__ = ["OnnxPolicy", "load_policy"]
