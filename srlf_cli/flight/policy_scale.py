"""Released names. They live in `policy.scale`."""

from srlf_cli.flight.policy.scale import (
    ACTION,
    NORMALIZED,
    OBSERVATION,
    PHYSICAL,
    Action,
    describe_action_scale,
    parse_action_scale,
)

__all__ = ["ACTION", "NORMALIZED", "OBSERVATION", "PHYSICAL", "Action", "describe_action_scale", "parse_action_scale"]
