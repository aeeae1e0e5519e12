"""Bending the reference round static obstacles before flight.

A filter alone stalls in front of an obstacle that lies on the path, and sprints once it has slipped by. So each blocked
stretch first gets a rough way round, which decides the side (rough_path.py). A few rounds of a sparse QP then find the
smooth path nearest to it that keeps every sample behind the tangent planes of the surfaces near it. Last, the clock is
slowed wherever that path asks too much of the aircraft.
"""

import contextlib
import io
import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np
import osqp
from scipy import sparse

from srlf_cli.arena.references import Reference, SampledReference
from srlf_cli.arena.room import Room
from srlf_cli.geometry.vectors import Array, Vec, as_vec, dot
from srlf_cli.planning.free_space import FACING, NARROW
from srlf_cli.planning.gaps import LEAST_STANDOFF
from srlf_cli.planning.gates import openings
from srlf_cli.planning.roadmap import Roadmap
from srlf_cli.planning.rough_path import IMPASSABLE, IN_GATE, KEPT, Rerouter, RoughPath
from srlf_cli.safety.robust.envelope import Envelope

_SAMPLE_SECONDS = 0.1
_MOST_SAMPLES = 6000
_ROUNDS = 6
_STEP_LIMIT = 0.15  # m a sample may move along each axis in one round, so that far surfaces can be left out
_SETTLED = 0.003  # m
_SMOOTHING = (0.2, 0.5)  # s; the second where the first leaves the path beyond the limits
_PINNED = 300.0  # the weight of a sample in a gate or at an end, against 1 for the others
_CUT = LEAST_STANDOFF  # m that a step aside leaves to the filter, since a policy overshoots a swerve
_COMFORT = 0.08  # m to spare on a long way round and in a gap, where the filter would slow a drone that had none
_SPEED_SHARE, _AUTHORITY_SHARE = 0.6, 0.5  # of the limits, that a detour may use
_OWN_SHARE = 1.3  # or this much of what the reference itself asks for, up to the limits
_EASING = 0.5  # s over which the clock changes its pace


class Detour(SampledReference):
    """The path that the policy is given. It may take longer than the reference that it stands for."""

    def __init__(self, reference: Reference, times: Array, points: Array, written_times: Array) -> None:
        yaws = np.array([reference.at(time).yaw for time in written_times.tolist()])
        super().__init__(times, points, yaws, reference.periodic)
        self._written_times: list[float] = written_times.tolist()
        self._written_span = reference.span

    def written_time(self, time: float) -> float:
        """The moment of the reference that this one stands for."""
        laps, time = divmod(time, self.span) if self.periodic else (0.0, time)
        times, written = self._times, self._written_times
        if time >= self.span:
            return written[-1] + (time - self.span)
        index = bisect_right(times, time) - 1
        pace = (written[index + 1] - written[index]) / (times[index + 1] - times[index])
        return laps * self._written_span + (written[index] + pace * (time - times[index]))


def bend_reference(reference: Reference, room: Room, envelope: Envelope, roadmap: Roadmap) -> Reference:
    """The reference itself if nothing is in its way. A stretch with no way round is not bent."""
    if reference.span <= 0 or not room.static:
        return reference
    count = min(max(math.ceil(reference.span / _SAMPLE_SECONDS), 8), _MOST_SAMPLES)
    step, periodic = reference.span / count, reference.periodic
    samples = reference.positions(np.linspace(0.0, reference.span, count + 1)[: count if periodic else None])
    rerouter = Rerouter(
        roadmap, openings(room, envelope), samples, step, periodic, _SPEED_SHARE * envelope.dynamics.max_speed
    )
    if not rerouter.has_work:
        return reference
    rough = rerouter.reroute()
    if periodic:
        order = np.roll(np.arange(len(rough.origins)), -int(np.argmin(rough.origins % count)))
        rough = RoughPath(rough.points[order], rough.origins[order] % count, rough.kinds[order])
    written_times = step * (rough.origins - rough.origins[0])
    smoother = _Smoother(envelope, roadmap, rough, reference.positions(written_times), step, periodic)
    path, pace = smoother.run()
    if periodic:
        path, pace, written_times = (
            np.vstack([path, path[:1]]),
            np.append(pace, pace[0]),
            np.append(written_times, reference.span),
        )
    times = np.append(0.0, np.cumsum(2 * step / (pace[:-1] + pace[1:])))
    if abs(times[-1] - reference.span) < 1e-6:
        times = np.linspace(0.0, reference.span, len(times))
    return Detour(reference, times, path, written_times)


class _Smoother:
    """Minimises the distance from an anchor, plus the acceleration that the reference itself does not have."""

    def __init__(
        self, envelope: Envelope, roadmap: Roadmap, rough: RoughPath, written: Array, step: float, periodic: bool
    ) -> None:
        self._envelope, self._roadmap, self._rough = envelope, roadmap, rough
        self._step, self._periodic = step, periodic
        count, is_kept = len(written), np.isin(rough.kinds, (KEPT, IMPASSABLE))
        self._anchor = np.where(is_kept[:, None], written, rough.points)
        self._weights = np.where(rough.kinds == IN_GATE, _PINNED, 1.0)
        for end in () if periodic else (0, -1):
            if roadmap.spare(as_vec(written[end])) >= 0:
                self._weights[end] = _PINNED
        self._comfort = min(_COMFORT, envelope.tube.largest)
        forward = sparse.eye(count, k=1) - sparse.eye(count)
        self._slope = (forward + sparse.eye(count, k=1 - count) if periodic else forward.tocsr()[:-1]) / step
        self._bend = (self._slope.T @ self._slope).tocsr()[slice(None) if periodic else slice(1, -1)]
        # Only where all three samples of a second difference are kept does the reference's own acceleration count.
        self._own_bend = (self._bend @ written) * (abs(self._bend) @ ~is_kept == 0)[:, None]
        self._own_speed = float(np.linalg.norm(self._slope @ written, axis=1).max())
        self._own_acceleration = float(np.linalg.norm(self._own_bend, axis=1).max())
        # Where the filter slows a slide at the standoff, the path cuts nothing off, and leaves the room for its speed.
        sliding = float(np.interp(self._own_speed, envelope.dynamics.slides, envelope.dynamics.rooms))
        aside = min(sliding, self._comfort) if sliding > 0 else -_CUT
        self._wanted_spare: list[float] = np.where(is_kept, aside, self._comfort).tolist()

    def run(self) -> tuple[Array, Array]:
        """The path, and the pace of its clock at each sample: 1, or less where it must be slower."""
        path = self._rough.points
        best = None
        for smoothing in _SMOOTHING:
            path = self._smooth(path, smoothing)
            pace, is_open = self._pace(path), self._is_open(path)
            best = (path, pace) if is_open or best is None else best
            if not is_open or pace.min() == 1:
                break
        assert best is not None
        if not self._is_open(best[0]) and self._is_open(self._rough.points):
            return self._rough.points, self._pace(self._rough.points)
        return best

    def _is_open(self, path: Array) -> bool:
        runs = np.split(path, np.flatnonzero(np.diff(self._rough.kinds == IMPASSABLE)) + 1)
        runs = runs[int(self._rough.kinds[0] == IMPASSABLE) :: 2]
        return all(self._roadmap.obstruction([as_vec(point) for point in run]) is None for run in runs)

    def _planes(self, path: Array, within: float) -> Iterator[tuple[int, Vec, float]]:
        """Sample index, outward normal, and the room that it has beyond what is wanted there."""
        narrow = min(NARROW, 2 * self._comfort)
        for index, (x, y, z) in enumerate(path.tolist()):
            if self._rough.kinds[index] == IMPASSABLE:
                continue
            planes = self._roadmap.planes((x, y, z), within + _COMFORT)
            ranked = sorted(planes)
            for spare, normal in planes:
                half = next(((spare + other) / 2 for other, facing in ranked if dot(normal, facing) < FACING), 1)
                wanted = min(self._comfort, half - _SETTLED) if half < narrow else self._wanted_spare[index]
                yield index, normal, spare - (min(wanted, spare) if self._weights[index] > 1 else wanted)

    def _smooth(self, path: Array, smoothing: float) -> Array:
        stiffness = smoothing**4 * self._bend.T
        weights = sparse.diags(self._weights) + stiffness @ self._bend
        cost = sparse.csc_matrix(sparse.triu(sparse.kron(weights, sparse.eye(3))))
        pull = (stiffness @ (self._bend @ self._anchor - self._own_bend)).ravel()
        for _ in range(_ROUNDS):
            moved = self._solve(cost, pull, path)
            if moved is None:
                break
            path, change = moved, np.abs(moved - path).max()
            if change < _SETTLED:
                break
        return path

    def _solve(self, cost: sparse.csc_matrix, pull: Array, path: Array) -> Array | None:
        """One round. The variables are the displacements from the anchor."""
        now = path - self._anchor
        planes = list(self._planes(path, _STEP_LIMIT * math.sqrt(3)))
        samples = np.array([plane[0] for plane in planes], dtype=int)
        normals = np.array([plane[1] for plane in planes]).reshape(-1, 3)
        spare = np.array([plane[2] for plane in planes])
        columns = (3 * samples[:, None] + np.arange(3)).ravel()
        starts = 3 * np.arange(len(planes) + 1)
        constraints = sparse.csr_matrix((normals.ravel(), columns, starts), (len(planes), now.size))
        # Among three surfaces the planes can conflict; then no sample is asked to gain much room, or any.
        for shortfall in (_STEP_LIMIT * 0.9, 0.02, 0.0):
            least = constraints @ now.ravel() - np.maximum(spare, -shortfall)
            solver = osqp.OSQP(algebra="builtin")
            solver.setup(
                cost,
                pull,
                sparse.csc_matrix(sparse.vstack([constraints, sparse.eye(now.size)])),
                np.concatenate([least, now.ravel() - _STEP_LIMIT]),
                np.concatenate([np.full(len(planes), np.inf), now.ravel() + _STEP_LIMIT]),
                verbose=False,
                eps_abs=2e-4,
                eps_rel=2e-4,
                adaptive_rho_interval=25,
                check_dualgap=False,
            )
            with contextlib.redirect_stdout(io.StringIO()):
                result = solver.solve(raise_error=False)
            if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
                raise KeyboardInterrupt
            if result.info.status_val == osqp.SolverStatus.OSQP_SOLVED:
                moved: Array = self._anchor + result.x.reshape(-1, 3)
                return moved
        return None

    def _pace(self, path: Array) -> Array:
        """A reference that is itself too fast is not slowed, since the arena check reports that."""
        authority, top = (
            min(each.acceleration for each in self._envelope.authorities),
            self._envelope.dynamics.max_speed,
        )
        speed_limit = max(_SPEED_SHARE * top, min(_OWN_SHARE * self._own_speed, top), 1.001 * self._own_speed)
        own = self._own_acceleration
        bend_limit = max(_AUTHORITY_SHARE * authority, min(_OWN_SHARE * own, authority), 1.001 * own, 0.1)
        speeds = np.linalg.norm(self._slope @ path, axis=1)
        bends = np.linalg.norm(self._bend @ path, axis=1)
        if not self._periodic:
            speeds, bends = np.append(speeds, 0.0), np.pad(bends, 1)
        slowness: Array = np.maximum(np.maximum(speeds / speed_limit, np.sqrt(bends / bend_limit)), 1.0)
        if slowness.max() == 1:
            return slowness
        reach = math.ceil(_EASING / self._step)
        for blend in (np.max, np.mean):  # the mean of the widened peaks is nowhere below the peaks themselves
            padded = np.pad(slowness, reach, mode="wrap" if self._periodic else "edge")
            slowness = blend(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1), axis=1)
        pace: Array = 1 / slowness
        return pace
