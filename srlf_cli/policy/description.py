"""The one definition of an interface file. docs/interfaces.md is its manual."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from srlf_cli.files.fields import Name, Number, Point, Positive, Section, Word
from srlf_cli.files.messages import quoted, suggestion
from srlf_cli.specs.control import TICK

FORMAT_VERSION = 1
MOTOR_REFUSAL = (
    "motor, torque and body-rate actions cannot be flown. They need a loop of several hundred hertz on board, and "
    "leave no acceleration for the safety filter to correct. Train on an acceleration, a velocity, a position "
    "target, or attitude and thrust"
)

Frame = Literal["world", "heading", "body"]  # heading: turned by the yaw alone
ActionType = Literal["acceleration", "velocity", "position", "attitude"]

_VECTORS = (
    *("position", "velocity", "rates", "gravity", "reference_position", "reference_velocity"),
    *("position_error", "velocity_error", "points_ahead"),
)
_ANGLES = {"yaw": 1, "reference_yaw": 1, "yaw_error": 1, "euler": 3, "quaternion": 4, "matrix": 9}
FIELD_SIZES = {
    "obstacles": {"center": 3, "nearest": 3, "distance": 1, "radius": 1, "velocity": 3, "position": 3, "top": 3},
    "gates": {"center": 3, "normal": 3, "corners": 12, "position": 3, "quaternion": 4},
}
_TERMS = (*_VECTORS, *_ANGLES, *FIELD_SIZES, "ranges", "gate_index", "time", "past_actions", "constant")
FEED_FORWARD = ("vx", "vy", "vz", "ax", "ay", "az")
# A key with no default has to be given: a wrong guess at it flies, but badly.
_NEEDED = {
    "quaternion": ("order",),
    "rates": ("frame",),
    "points_ahead": ("count", "spacing"),
    "constant": ("value",),
    "obstacles": ("fields",),
    "gates": ("fields",),
    "ranges": ("directions",),
}
_TAKEN_BY = {
    "frame": (*_VECTORS, *FIELD_SIZES, "ranges"),
    "fields": tuple(FIELD_SIZES),
    "directions": ("ranges",),
    "reach": ("obstacles", "ranges"),
    "order": ("quaternion", "past_actions", *FIELD_SIZES),
    "count": ("points_ahead", "past_actions", *FIELD_SIZES),
    "spacing": ("points_ahead",),
    "start": ("points_ahead",),
    "value": ("constant",),
}
_ORDERS = {"quaternion": ("xyzw", "wxyz"), "past_actions": ("oldest_first", "newest_first")}
_ORDERS |= {"obstacles": ("nearest", "listed"), "gates": ("next", "listed")}
_MOTOR_WORDS = ("motor", "rotor_", "rpm", "pwm", "torque", "moment", "rates", "ctbr", "ctbm", "thrusts", "wrench")
_MOST_NUMBERS = 100_000


def names_motors(word: str) -> bool:
    return any(each in word.lower() for each in _MOTOR_WORDS)


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_range(value: object) -> object:
    return value if isinstance(value, list | tuple) else [f"-{str(value).lstrip('+-')}", value]


def _as_directions(value: object) -> object:
    """A count stands for so many level rays, anticlockwise from +x."""
    if isinstance(value, list | tuple) or not (str(value).isdecimal() and 0 < (count := int(str(value))) <= 1000):
        return value
    return [(math.cos(math.tau * ray / count), math.sin(math.tau * ray / count), 0.0) for ray in range(count)]


Numbers = Annotated[tuple[Number, ...], BeforeValidator(_as_list), Field(min_length=1)]  # one for all, or one each
Gains = Annotated[tuple[Positive, ...], BeforeValidator(_as_list), Field(min_length=1)]
Limits = Annotated[tuple[Number, Number], BeforeValidator(_as_range)]  # [low, high], or one number for both signs
Count = Annotated[int, Field(ge=1, le=1000)]


def _size_problem(section: Section, size: int, *keys: str) -> str | None:
    for key in keys:
        if len(numbers := getattr(section, key)) not in (1, size):
            return f"{key} has {len(numbers)} numbers, but there are {size} to apply it to. Give one, or {size}"
    return None


def _check_limits(clip: tuple[float, float] | None) -> None:
    if clip is not None and clip[0] >= clip[1]:
        raise ValueError("clip leaves no range. Give a number above 0, or [low, high]")


class Term(Section):
    """A part of the observation: clip(scale * value + offset)."""

    term: str
    frame: Frame = "world"
    order: str | None = None  # default: the first that the term has
    count: Count = 1
    spacing: Positive = 1.0  # s between points ahead
    start: Number = 0.0  # s to the first of them
    value: Numbers = (0.0,)
    fields: Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)] = ()  # of each obstacle or gate
    directions: Annotated[tuple[Point, ...], BeforeValidator(_as_directions), Field(min_length=1, max_length=1000)] = ()
    reach: Positive = 4.0  # m, as a Multi-ranger's
    pick: Annotated[tuple[Annotated[int, Field(ge=0)], ...], BeforeValidator(_as_list)] = ()  # entries, from 0
    scale: Numbers = (1.0,)
    offset: Numbers = (0.0,)
    clip: Limits | None = None
    stack: Count = 1  # of this term alone, oldest first

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.term not in _TERMS:
            raise ValueError(f"{quoted(self.term)} is not a term. {suggestion(self.term, _TERMS)}")
        for key, takers in _TAKEN_BY.items():
            if key in self.model_fields_set and self.term not in takers:
                raise ValueError(f"{self.term} has no {key}. Delete the key")
        orders = _ORDERS.get(self.term, ())
        if self.order not in orders and (self.order is not None or self.term == "quaternion"):
            raise ValueError(f"{self.term} needs " + " or ".join(f"`order: {order}`" for order in orders))
        if missing := [key for key in _NEEDED.get(self.term, ()) if key not in self.model_fields_set]:
            raise ValueError(f"{self.term} needs its {missing[0]}. Write {{term: {self.term}, {missing[0]}: ...}}")
        for name in self.fields:
            if name not in (known := FIELD_SIZES[self.term]):
                raise ValueError(f"{quoted(name)} is no field of {self.term}. {suggestion(name, known)}")
        if not all(map(any, self.directions)):
            raise ValueError("a direction is [0, 0, 0]. Give one that points somewhere")
        if self.start < 0:
            raise ValueError("start is in the past. Give 0 or more")
        _check_limits(self.clip)
        return self

    def whole_size(self, outputs: int) -> int:
        """Before `pick`, for a policy with so many outputs."""
        others = {"past_actions": outputs, "constant": len(self.value), "ranges": len(self.directions)}
        others |= _ANGLES | {"gate_index": 1, "time": 1}
        if self.fields:
            return self.count * sum(FIELD_SIZES[self.term][name] for name in self.fields)
        return self.count * others.get(self.term, 3)

    def size(self, outputs: int) -> int:
        """In one frame."""
        return len(self.pick) or self.whole_size(outputs)

    def size_problem(self, outputs: int) -> str | None:
        if self.pick and max(self.pick) >= (whole := self.whole_size(outputs)):
            return f"pick names entry {max(self.pick)}, but {self.term} has {whole}, counted from 0"
        return _size_problem(self, self.size(outputs), "scale", "offset")


def _as_term(value: object) -> object:
    return {"term": value} if isinstance(value, str) else value


Terms = Annotated[tuple[Annotated[Term, BeforeValidator(_as_term)], ...], Field(min_length=1, max_length=1000)]


class ActionLayout(Section):
    """What the outputs mean: scale * clip(output) + offset."""

    type: ActionType
    outputs: Annotated[tuple[str, ...], Field(min_length=1, max_length=100)]
    name: Word | None = None  # of the ONNX output, where its size does not single it out
    clip: Limits | None = None
    scale: Numbers = (1.0,)
    offset: Numbers = (0.0,)
    frame: Frame = "world"
    mass: Positive | None = None  # kg that the thrust lifted in training; without it, thrust is in m/s^2
    relative: bool = False  # a position target counts from the drone
    reach: Positive | None = None  # m to which a farther position target is pulled in
    position_gain: Gains = (1.5,)  # 1/s, from a position's error to a velocity
    velocity_gain: Gains = (4.0,)  # 1/s, from a velocity's error to an acceleration

    @model_validator(mode="before")
    @classmethod
    def _is_no_motor_action(cls, data: Any) -> Any:
        if isinstance(data, dict):
            words = [data.get("type"), *(data["outputs"] if isinstance(data.get("outputs"), list) else ())]
            if any(names_motors(str(word)) or word in ("roll_rate", "pitch_rate") for word in words):
                raise ValueError(MOTOR_REFUSAL)
            if data.get("type") in get_args(ActionType) and "outputs" not in data and data["type"] != "attitude":
                return data | {"outputs": ["x", "y", "z"]}
        return data

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        needed = ("thrust", "roll", "pitch") if self.type == "attitude" else ("x", "y")
        further = {"acceleration": ("z",), "velocity": ("z", "speed"), "position": ("z", *FEED_FORWARD)}
        known = (*needed, *further.get(self.type, ()), "yaw", "yaw_rate", "unused")
        for output in self.outputs:
            if output not in known:
                raise ValueError(f"{quoted(output)} is no output of type {self.type}. {suggestion(output, known)}")
            if output != "unused" and self.outputs.count(output) > 1:
                raise ValueError(f"outputs names {output} twice. Name each once")
        if missing := [name for name in needed if name not in self.outputs]:
            raise ValueError(f"outputs lacks {missing[0]}. Type {self.type} needs {', '.join(needed)}")
        if {"yaw", "yaw_rate"} <= set(self.outputs):
            raise ValueError("outputs names both yaw and yaw_rate. Call one of them unused")
        self._check_keys()
        _check_limits(self.clip)
        problem = _size_problem(self, len(self.outputs), "scale", "offset")
        if problem := problem or _size_problem(self, 3, "position_gain", "velocity_gain"):
            raise ValueError(problem)
        return self

    def _check_keys(self) -> None:
        taken = dict.fromkeys(("relative", "reach", "position_gain"), self.type == "position")
        taken |= {"mass": self.type == "attitude", "velocity_gain": self.type in ("position", "velocity")}
        taken["frame"] = self.type in ("acceleration", "velocity") or self.relative
        if idle := [key for key, is_taken in taken.items() if key in self.model_fields_set and not is_taken]:
            raise ValueError(f"{idle[0]} has no effect on this {self.type} action. Delete the key")

    @property
    def is_planar(self) -> bool:
        return self.type != "attitude" and "z" not in self.outputs

    @property
    def is_approximate(self) -> bool:
        """The loop that followed it in training is not the one that follows it here."""
        return self.type in ("position", "attitude")


class Interface(Section):
    version: Literal[1] = 1
    name: Name = "custom"
    rate: Annotated[float, Field(ge=1, le=1000)] = round(1 / TICK)  # Hz at which it was trained
    goal: Point | None = None  # the fixed point that it was trained to reach; the reference is shown there
    moving_frame: bool = True  # with a goal: its frame also takes on the reference's velocity
    observation: Terms | None = None
    inputs: Annotated[dict[Word, Terms], Field(min_length=1)] | None = None  # in place of `observation`, by name
    stack: Count = 1  # whole frames, oldest first
    padding: Literal["zeros", "first"] = "zeros"  # what stands for frames from before the start
    memory: dict[Word, Word] = Field(default_factory=dict)  # each state's input, and the output that feeds it
    action: ActionLayout

    @model_validator(mode="after")
    def _has_one_observation(self) -> Self:
        if (self.observation is None) == (self.inputs is None):
            raise ValueError("give either `observation`, a list of terms, or `inputs`, such a list for each name")
        if (total := sum(self.sizes.values())) > _MOST_NUMBERS:
            raise ValueError(f"this describes {total:,} numbers, over the limit of {_MOST_NUMBERS:,}. Check each count")
        return self

    @property
    def terms(self) -> dict[str, tuple[Term, ...]]:
        """By the input's name, which is empty for a policy's only observation."""
        return self.inputs or {"": self.observation or ()}

    @property
    def sizes(self) -> dict[str, int]:
        outputs = len(self.action.outputs)
        return {
            name: self.stack * sum(term.stack * term.size(outputs) for term in terms)
            for name, terms in self.terms.items()
        }

    def has_term(self, *names: str) -> bool:
        return any(term.term in names for terms in self.terms.values() for term in terms)

    @property
    def has_history(self) -> bool:
        every = [term for terms in self.terms.values() for term in terms]
        return self.stack > 1 or any(term.stack > 1 or term.term == "past_actions" for term in every)

    def spell_sizes(self) -> str:
        """As `[1, 6] (position 3, velocity 3)`."""
        outputs, spelled = len(self.action.outputs), []
        for name, terms in self.terms.items():
            parts = ", ".join(f"{term.term} {term.stack * term.size(outputs)}" for term in terms)
            frames = f"{self.stack} frames of " if self.stack > 1 else ""
            spelled.append(f"{name} [1, {self.sizes[name]}] ({frames}{parts})".lstrip())
        return ", ".join(spelled)
