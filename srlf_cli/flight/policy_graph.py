"""Released names. They live in `policy.graph`."""

from srlf_cli.flight.policy.graph import Graph, Node, read_graph

__all__ = ["Graph", "Node", "read_graph"]
