"""The paper's barrier for spheres and walls, filtered by CBFpy and by CVXOPT. Needs the `bench` extra."""

import os

import numpy as np

from srlf_cli.safety.paper import BRAKING
from srlf_cli.specs.control import MAX_ACCELERATION

CLASS_K_GAIN = 6.0  # 1/s
# The settings that CBFpy's README recommends for a CPU. They must be in place before JAX is imported.
CBFPY_ENVIRONMENT = {
    "JAX_PLATFORMS": "cpu",
    "JAX_ENABLE_X64": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "OPENBLAS_NUM_THREADS": "1",
}


class Spheres:
    def __init__(self, arena):
        keep = arena.drone.radius + arena.safety.margin
        self.centers = np.array([obstacle.center for obstacle in arena.obstacles])
        self.radii = np.array([obstacle.radius for obstacle in arena.obstacles]) + keep
        self.low, self.high = np.array(arena.bounds.min) + keep, np.array(arena.bounds.max) - keep

    def terms(self, xp, position):
        """Per surface: the allowed closing speed, the outward normal and the curvature. `xp` is numpy or JAX's."""
        offsets = position - self.centers
        distances = xp.linalg.norm(offsets, axis=1)
        gaps = xp.concatenate([distances - self.radii, position - self.low, self.high - position])
        normals = xp.concatenate([offsets / distances[:, None], xp.eye(3), -xp.eye(3)])
        return xp.sqrt(2 * BRAKING * xp.maximum(gaps, 1e-4)), normals, xp.concatenate([1 / distances, xp.zeros(6)])


def cbfpy_filter(arena):
    """A compiled function from a state (6,) and an action (3,) to a command."""
    os.environ.update(CBFPY_ENVIRONMENT)
    import jax
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    spheres = Spheres(arena)

    class Config(CBFConfig):
        def __init__(self):
            limit = np.full(3, MAX_ACCELERATION)
            super().__init__(n=6, m=3, u_min=-limit, u_max=limit, backend="elastiqp", solver_tol=1e-5)

        def f(self, z):
            return jnp.concatenate([z[3:], jnp.zeros(3)])

        def g(self, z):
            return jnp.vstack([jnp.zeros((3, 3)), jnp.eye(3)])

        def h_1(self, z):
            allowed, normals, _ = spheres.terms(jnp, z[:3])
            return allowed + normals @ z[3:]

        def alpha(self, h):
            return CLASS_K_GAIN * h

    cbf = CBF.from_config(Config())
    # Closing over the filter spares JAX the hashing of it on every call.
    compiled = jax.jit(lambda state, action: cbf.safety_filter(state, action))
    return lambda state, action: np.asarray(compiled(state, action))


def cvxopt_problem(spheres, state, action):
    """The arguments of `cvxopt.solvers.qp`, so that the solve can be timed alone."""
    from cvxopt import matrix

    allowed, normals, curvature = spheres.terms(np, state[:3])
    opening = normals @ state[3:]
    drift = BRAKING * opening / allowed + curvature * (state[3:] @ state[3:] - opening**2)
    rows = np.vstack([-normals, np.eye(3), -np.eye(3)])
    bounds = np.concatenate([drift + CLASS_K_GAIN * (allowed + opening), np.full(6, MAX_ACCELERATION)])
    return matrix(np.eye(3)), matrix(-action), matrix(rows), matrix(bounds)


if __name__ == "__main__":  # timed as CBFpy's start-up: import, compile, and one answer
    from srlf_cli.arena.load import load_arena

    print(cbfpy_filter(load_arena("lab.yaml"))(np.array([0.0, 0, 1, 0, 0, 0]), np.zeros(3)), flush=True)
