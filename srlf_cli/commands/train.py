"""`srlf train`."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def train(
    system: Annotated[
        str,
        typer.Argument(
            help="sppof, ssacf: PPO or SAC, filtered in flight only. sppof_l, ssacf_l: filtered in training too. "
            "ppo_lag, sac_lag: the unfiltered baselines."
        ),
    ] = "sppof",
    preset: Annotated[
        Literal["default", "paper"],
        typer.Option(help="default is a realistic aircraft, and fit to fly. paper is the paper's double integrator."),
    ] = "default",
    arena: Annotated[
        str | None, typer.Option(metavar="FILE", help="The room. Default: lab.yaml, or paper.yaml for its preset.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Environment steps. Default: the preset's budget.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**31, help="The first seed.")] = 0,
    seeds: Annotated[
        int, typer.Option(metavar="N", min=1, max=10_000, help="How many seeds to train, one run each.")
    ] = 1,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Each run gets a folder in here.")] = Path("runs"),
    resume: Annotated[bool, typer.Option("--resume", help="Go on from checkpoints, and keep finished runs.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier runs of the same name.")] = False,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Seeds to train at once, one core each.")] = 1,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Train on this Dask scheduler.")] = None,
) -> None:
    """Train a policy with Stable-Baselines3 and export it to ONNX.

    It needs the `train` extra, and takes minutes on one core.

    Example: srlf train sppof --seed 1
    """
    from srlf_cli.files.errors import InputError
    from srlf_cli.files.messages import printable
    from srlf_cli.learn.systems import plan_runs
    from srlf_cli.learn.training.run_folder import RunFolder
    from srlf_cli.learn.training.runs import train_all

    if resume and force:
        raise InputError("--resume keeps earlier work and --force replaces it. Give one of them.")
    runs = plan_runs(system, preset, range(seed, seed + seeds), steps, arena)
    typer.echo(printable(f"Arena: {runs[0].arena_path}"))
    folders = [RunFolder(run, out) for run in runs]
    train_all(folders, resume, force, jobs, cluster)
    for folder in folders:
        typer.echo(printable(f"Policy: {folder.policy} (curves beside it: {folder.plot.name}, {folder.curve.name})"))
