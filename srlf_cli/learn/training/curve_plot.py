"""A training run's curves as a PNG."""

import io
from collections.abc import Sequence

from matplotlib.figure import Figure

from srlf_cli.learn.systems import Run
from srlf_cli.learn.training.run_folder import CurvePoint


def plot_curve(run: Run, curve: Sequence[CurvePoint]) -> bytes:
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    figure.suptitle(run.command, parse_math=False)
    returns, errors, collisions = figure.subplots(1, 3)
    steps = [point.steps for point in curve]
    returns.plot(steps, [point.mean_return for point in curve], ".-")
    errors.semilogy(steps, [point.rms_error for point in curve], ".-")
    if run.system.safety != "post":
        collisions.plot(steps, [point.collisions for point in curve], ".-", label="obstacles")
    collisions.plot(steps, [point.wall_collisions for point in curve], ".--", label="walls")
    collisions.legend()
    for axes, label in zip(figure.axes, ("return", "RMS error (m)", "collisions an episode"), strict=True):
        axes.set(xlabel="steps", ylabel=label)
        axes.grid(alpha=0.3)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    return content.getvalue()
