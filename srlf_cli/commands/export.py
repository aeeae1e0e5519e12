"""`srlf export`."""

from pathlib import Path
from typing import Annotated

import typer

from srlf_cli.commands.flying import options


def export(
    model: Annotated[
        Path, typer.Argument(metavar="CHECKPOINT", help="A .zip that you trust: loading one runs code stored in it.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The .onnx file to write. Default: beside the checkpoint.")
    ] = None,
    vec_normalize: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The VecNormalize statistics it was trained with, or none."),
    ] = None,
    action_scale: options.ActionScale = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an existing file.")] = False,
    interface: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE", help="Its environment's layout, to be kept in the file; `srlf interface` lists them."
        ),
    ] = None,
) -> None:
    """Convert a Stable-Baselines3 checkpoint to one ONNX file that flies.

    Example: srlf export model.zip --interface rotorpy-vel
    """
    from srlf_cli.files.messages import printable
    from srlf_cli.files.outputs import check_output, write_file
    from srlf_cli.learn.extras import require_extra

    out = out or model.parent / f"{model.stem}.onnx"
    check_output(out, "--out", (".onnx",), force)
    require_extra("train")
    from srlf_cli.learn.checkpoints import (
        check_unnormalised,
        checkpoint_interface,
        checkpoint_scale,
        load_checkpoint,
        load_statistics,
    )
    from srlf_cli.learn.export import export_policy
    from srlf_cli.policy.base import describe_action, scale_conflict
    from srlf_cli.policy.interfaces import NATIVE, load_interface, preset
    from srlf_cli.policy.scale import PHYSICAL, describe_action_scale

    declared = None if interface is None else load_interface(interface)
    policy, saved = load_checkpoint(model)
    layout = checkpoint_interface(model, policy, declared)
    statistics = load_statistics(vec_normalize, layout) if vec_normalize and vec_normalize != Path("none") else None
    if vec_normalize is None:
        check_unnormalised(model, policy, saved)
    if layout.action == preset(NATIVE).action:
        scale, source = checkpoint_scale(policy, action_scale)
        meaning = f"{describe_action_scale(scale)} ({source})"
    elif action_scale is None:
        scale, meaning = PHYSICAL, describe_action(layout)
    else:
        raise scale_conflict(layout)
    flags = {"--vec-normalize": vec_normalize.name if vec_normalize else None, "--action-scale": action_scale}
    flags["--interface"] = Path(interface).name if interface else None
    command = " ".join(["srlf export", model.name, *(f"{flag} {value}" for flag, value in flags.items() if value)])
    metadata = {"command": command, "seed": str(saved.get("seed")), "steps": str(saved.get("num_timesteps"))}
    content, difference = export_policy(policy, scale, metadata, statistics, layout)
    write_file(out, content)
    typer.echo(printable(f"Interface: {layout.name}, which observes {layout.spell_sizes()}"))
    typer.echo(f"Actions: {meaning}")
    typer.echo(printable(f"Wrote {out}, which matches the network to {difference:.0e} and needs no flag to fly."))
