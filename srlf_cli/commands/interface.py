"""`srlf interface`."""

from typing import Annotated

import typer


def interface(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME|FILE", help="A preset to print, an .onnx file whose interface to print, or a file to check."
        ),
    ] = None,
) -> None:
    """List the preset layouts of a policy's inputs and outputs, or print one to edit.

    Example: srlf interface rotorpy-vel > mine.yaml
    """
    from srlf_cli.files.messages import printable
    from srlf_cli.policy.base import describe_action
    from srlf_cli.policy.interfaces import interface_text, load_interface, preset, preset_files
    from srlf_cli.policy.loaded import load_policy

    presets = preset_files()
    if name is None:
        for each in map(preset, presets):
            sizes = f"{sum(each.sizes.values())} in, {len(each.action.outputs)} out, {each.rate:g} Hz"
            typer.echo(f"{each.name:21}{sizes:22}{describe_action(each)}")
    elif name in presets:
        typer.echo(presets[name].read_text(encoding="utf-8"), nl=False)
    else:
        described = load_policy(name).interface if name.lower().endswith(".onnx") else load_interface(name)
        typer.echo(printable(f"# Takes {described.spell_sizes()}. Gives {describe_action(described)}."))
        typer.echo(interface_text(described), nl=False)
