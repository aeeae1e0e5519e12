"""The arena keys that match a Crazyswarm configuration, for a user who names one as the arena."""

from typing import Any

from srlf_cli.files.messages import printable
from srlf_cli.files.yaml_tree import yaml_text


def crazyswarm_advice(data: dict[str, Any]) -> str | None:
    """None unless `data` is from Crazyswarm2's crazyflies.yaml or motion_capture.yaml."""
    tracking = _mapping(_mapping(data.get("/motion_capture_tracking")).get("ros__parameters"))
    robots = {name: _mapping(robot) for name, robot in _mapping(data.get("robots")).items()}
    if "bounds" in data or not (tracking or robots):
        return None
    keys: dict[str, Any] = {}
    remarks = []
    if robots:
        name = next((name for name in robots if str(robots[name].get("enabled")).lower() == "true"), next(iter(robots)))
        keys = {"drone": {"uri": robots[name].get("uri")}, "mocap": {"body": name}}
        keys["drone"] |= _start(robots[name].get("initial_position"))
        remarks += [f"srlf flies one drone, and these are the keys of {name}."] if len(robots) > 1 else []
        kind = _mapping(_mapping(data.get("robot_types")).get(str(robots[name].get("type"))))
        if _mapping(kind.get("motion_capture")).get("tracking") == "librigidbodytracker":
            remarks.append(f"srlf does not track loose markers, so define a rigid body {name} in the mocap program.")
    if tracking:
        back_end = str(tracking.get("type"))
        keys["mocap"] = {"type": back_end.removesuffix("_closed_source"), "hostname": tracking.get("hostname")}
    return "\n".join(
        [
            "this is Crazyswarm2's configuration, and no arena. Put these keys in an arena, beside its `bounds`:",
            *(f"  {line}" for line in yaml_text(keys).splitlines()),
            *map(printable, remarks),
        ]
    )


def _start(position: object) -> dict[str, list[float]]:
    try:
        return {"start": [float(each) for each in position[:2]]} if isinstance(position, list) else {}
    except (TypeError, ValueError):
        return {}


def _mapping(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
