"""The one definition of the arena file. Lengths are metres, in a right-handed world with z up."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from srlf_cli.files.fields import LARGEST, SMALLEST, Name, NonNegative, Number, Point, Positive, Section, Word
from srlf_cli.files.messages import printable, quoted, suggestion
from srlf_cli.specs.airframes import AIRFRAMES, BRUSHED, AirframeName, AirframeSpec
from srlf_cli.specs.positioning import SOURCES, PositionSource, SourceName

FORMAT_VERSION = 1
MAX_OBSTACLES = 10_000
MAX_PATH_ROWS = 100_000


def time_problem(first: float, previous: float, time: float) -> str | None:
    """Why a path cannot have a row at `time` after one at `previous`, if it cannot."""
    if time < previous:
        return f"t runs backwards, from {previous:.12g} to {time:.12g}. Sort the rows by time."
    if time - previous < SMALLEST:
        return f"t is {time:.12g} twice. Delete one of the rows, or give t more digits."
    if time - first > LARGEST:
        return f"t is {time - first:g} s after the first row. Give t in seconds."
    return None


class Bounds(Section):
    """Walls, floor and ceiling."""

    min: Point
    """The corner with the least x, y and z; its z is the floor."""
    max: Point
    """The opposite corner."""

    @model_validator(mode="after")
    def _encloses_a_room(self) -> Self:
        if any(high - low < SMALLEST for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError("min must be below max on every axis. Swap the values that are not")
        return self


class Drone(Section):
    uri: Word | None = None
    """Any cflib URI; needed for real flight only."""
    airframe: AirframeName = "brushed"
    """It sets the defaults of radius and mass."""
    radius: NonNegative = BRUSHED.radius
    """Centre to propeller tip."""
    mass: Positive = BRUSHED.mass
    """kg, with markers."""
    response: Annotated[float, Field(gt=0, le=1.5)] = 1.0
    """Share of the commanded tilt that the aircraft delivers, as `srlf calibrate` measures it."""
    delay: Annotated[float, Field(ge=0, le=0.5)] = 0.03
    """Seconds from a pose being measured to the setpoint made from it reaching the aircraft."""
    resonance: Annotated[float, Field(ge=0.3, le=5)] | None = None
    """The attitude loop's largest gain above 2 Hz, as `srlf calibrate` measures it. Default: anything up to 1.3."""
    start: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)] | None = None
    """Where a simulated drone stands: on the highest level top at [x, y], or with [x, y, z] the one at that height.
    Default: the clear spot on the floor nearest the reference's start."""
    calibrated: bool = False
    """Mass, response and delay were measured: cover a range round them, not every aircraft of the type."""

    @model_validator(mode="before")
    @classmethod
    def _takes_its_airframes_defaults(cls, data: object) -> object:
        for spec in AIRFRAMES.values():
            if isinstance(data, dict) and data.get("airframe") == spec.name:
                return {"radius": spec.radius, "mass": spec.mass} | data
        return data

    @property
    def spec(self) -> AirframeSpec:
        return AIRFRAMES[self.airframe]


class Mocap(Section):
    type: Word = "vrpn"
    """A motioncapture back end: vrpn, optitrack, vicon or qualisys."""
    hostname: Word = "127.0.0.1"
    body: Word = "cf1"
    """The drone's rigid body."""
    units: Literal["m", "mm"] = "m"
    up: Literal["z", "y"] = "z"
    forward: Literal["auto", "pose", "position"] = "auto"
    """What the aircraft's estimator receives. auto: the full pose where the firmware handles it well."""
    client: Literal["auto", "motioncapture", "builtin"] = "auto"
    """What reads the stream. auto: motioncapture where it can be imported, else srlf's own VRPN client."""
    options: dict[str, str] = Field(default_factory=dict)
    """Further keys for the back end, such as port_command."""


class Safety(Section):
    margin: NonNegative = 0.03
    """Least gap between the drone's radius and any surface."""
    disturbance: NonNegative = 1.0
    """Bound on unknown acceleration per axis, m/s^2."""
    max_speed: Positive = 1.5
    """m/s."""


class Figure8(Section):
    type: Literal["figure8"] = "figure8"
    center: Point = (0.0, 0.0, 1.0)
    amplitude: tuple[Positive, Positive] = (1.0, 0.5)
    """Half the extent in x and in y."""
    period: Positive = 25.0
    """Seconds a lap."""


class Circle(Section):
    """Anticlockwise from above, starting on the +x side."""

    type: Literal["circle"] = "circle"
    center: Point
    radius: Positive
    period: Positive


class Hover(Section):
    type: Literal["hover"] = "hover"
    position: Point


class Waypoints(Section):
    """Straight legs, coming to rest at each point."""

    type: Literal["waypoints"] = "waypoints"
    points: Annotated[tuple[Point, ...], Field(min_length=1, max_length=MAX_PATH_ROWS)]
    speed: Positive


class CsvReference(Section):
    """A trajectory file of any layout that srlf knows: timed rows, polynomials, waypoints or a recording."""

    type: Literal["csv"] = "csv"
    file: Word
    """Relative to the arena file."""
    offset: Point = (0.0, 0.0, 0.0)
    """Added to every position."""
    time_scale: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    """1.5 takes half as long again."""
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    """Of a time column that states none. Default: the one that gives a plausible flight."""
    speed: Positive | None = None
    """m/s, for a file of waypoints with no times. Default: 0.5."""
    up: Literal["z", "y"] | None = None
    """The file's up axis. Default: y for a Motive export, else z."""
    body: Word | None = None
    """Which rigid body, or which id, of a file that holds several."""
    rows: tuple[tuple[float, ...], ...] = ()
    """The file as t, x, y, z[, yaw] or as x, y, z. Filled in on loading, so that a log's metadata stands alone."""

    @field_validator("rows")
    @classmethod
    def _form_a_path(cls, rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        widths = {len(row) for row in rows}
        if widths not in (set(), {3}, {4}, {5}):
            raise ValueError("every row needs t, x, y and z, and either all or none need yaw")
        if any(abs(value) > LARGEST for row in rows for value in row[len(row) > 3 :]):
            raise ValueError(f"a value is beyond the limit of {LARGEST:g}. Give metres and radians")
        if widths == {3}:
            return rows
        for before, row in pairwise(rows):
            if problem := time_problem(rows[0][0], before[0], row[0]):
                raise ValueError(problem)
        return rows


class Goal(Section):
    """The policy finds its own way there, from a hover above drone.start."""

    type: Literal["goal"] = "goal"
    position: Point
    radius: Positive = 0.1
    """How near the drone's centre must come."""
    timeout: Positive = 20.0
    """Seconds that the policy is given."""


class Course(Section):
    """The policy finds its own way through these gates, from a hover above drone.start."""

    type: Literal["course"] = "course"
    gates: Annotated[tuple[Name, ...], Field(min_length=1, max_length=1000)]
    """Their names, in order. Each is flown along its own +x."""
    laps: Annotated[int, Field(ge=1, le=100)] = 1
    timeout: Positive = 60.0
    """Seconds that the policy is given."""


PathSpec = Figure8 | Circle | Hover | Waypoints | CsvReference
ReferenceSpec = Annotated[PathSpec, Field(discriminator="type")]


class _Part(Section):
    """What every obstacle has."""

    name: Name = ""
    """Default: the shape and the obstacle's place in the list."""
    body: Word | None = None
    """Follow this mocap body."""
    motion: ReferenceSpec | None = None
    """A scripted path, written like a reference and shifted to begin at `center`."""
    motion_start: NonNegative = 0.0
    """Seconds after take-off begins at which the script starts."""
    max_speed: Positive | None = None
    """The fastest a moving obstacle goes, m/s. Required with `body` or `motion`."""

    @property
    def moves(self) -> bool:
        return self.body is not None or self.motion is not None

    @model_validator(mode="after")
    def _declares_its_speed(self) -> Self:
        if self.moves and self.max_speed is None:
            raise ValueError("a moving obstacle needs max_speed, the fastest it goes in m/s")
        return self


class Obstacle(_Part):
    center: Point
    """For a moving obstacle, where it starts in simulation."""


class Turned(Obstacle):
    """Rolled about x, then pitched about y, then yawed about z: the room's axes, through the centre."""

    yaw_deg: Number = 0.0
    """Degrees anticlockwise from above."""
    pitch_deg: Number = 0.0
    """Degrees; a positive pitch dips the +x end."""
    roll_deg: Number = 0.0
    """Degrees; a positive roll lifts the +y side."""


class Sphere(Obstacle):
    shape: Literal["sphere"] = "sphere"
    radius: Positive


class Cylinder(Turned):
    """Upright until it is turned; `center` is its middle."""

    shape: Literal["cylinder"] = "cylinder"
    radius: Positive
    height: Positive


class Box(Turned):
    shape: Literal["box"] = "box"
    size: tuple[Positive, Positive, Positive]
    """Full edge lengths."""


class Gate(Turned):
    """A rectangular frame, flown along x until it is turned. One that moves counts as closed."""

    shape: Literal["gate"] = "gate"
    opening: tuple[Positive, Positive]
    """Width and height of the hole."""
    bar: Positive = 0.05
    """Width of the frame."""
    depth: Positive | None = None
    """Thickness of the frame along the way through. Default: `bar`."""


class Capsule(_Part):
    """A rod with round ends: a string, a stand, a leaning pole."""

    shape: Literal["capsule"] = "capsule"
    ends: tuple[Point, Point]
    radius: Positive

    @property
    def center(self) -> Point:
        (x, y, z), (other_x, other_y, other_z) = self.ends
        return ((x + other_x) / 2, (y + other_y) / 2, (z + other_z) / 2)


ObstacleSpec = Annotated[Sphere | Cylinder | Box | Gate | Capsule, Field(discriminator="shape")]


class Arena(Section):
    """A room, the aircraft in it, and the path to fly."""

    version: Literal[1] = 1
    bounds: Bounds
    drone: Drone = Drone()
    positioning: SourceName = "mocap"
    """Where positions come from. Lighthouse needs no mocap section."""
    mocap: Mocap | None = None
    """Needed for real flight only."""
    safety: Safety = Safety()
    reference: Annotated[PathSpec | Goal | Course, Field(discriminator="type")] | None = None
    """Default: hover over the middle of the floor, 1 m up or at half the room's height if that is lower."""
    obstacles: Annotated[tuple[ObstacleSpec, ...], Field(max_length=MAX_OBSTACLES)] = ()

    @model_validator(mode="after")
    def _keeps_the_drone_apart(self) -> Self:
        for index, obstacle in enumerate(self.obstacles):
            if self.mocap and obstacle.body == self.mocap.body:
                raise ValueError(f"obstacles[{index}].body is the drone's own, mocap.body. Name the obstacle's body")
        return self

    @model_validator(mode="after")
    def _has_what_its_task_needs(self) -> Self:
        if isinstance(self.reference, Goal | Course) and self.drone.start is None:
            raise ValueError(f"a {self.reference.type} begins above drone.start. Add it, as `drone: {{start: [x, y]}}`")
        if isinstance(self.reference, Course):
            obstacles = enumerate(self.obstacles)
            gates = [self.obstacle_name(index) for index, each in obstacles if each.shape == "gate" and not each.moves]
            for name in self.reference.gates:
                if gates.count(name) != 1:
                    advice = "Rename one" if name in gates else suggestion(name, gates) if gates else "Add it"
                    raise ValueError(
                        f"reference.gates: {gates.count(name)} fixed gates are named {quoted(name)}. {advice}"
                    )
        return self

    @property
    def source(self) -> PositionSource:
        return SOURCES[self.positioning]

    def obstacle_name(self, index: int) -> str:
        """The name to show and log: control characters are spelled out."""
        obstacle = self.obstacles[index]
        return printable(obstacle.name).strip() or f"{obstacle.shape} {index + 1}"


def changed(arena: Arena, section: str, **keys: object) -> Arena:
    return arena.model_copy(update={section: getattr(arena, section).model_copy(update=keys)})
