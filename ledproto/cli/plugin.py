"""`ledproto plugin`."""

import click

from ledproto.chips.catalogue import load_chip
from ledproto.cli import options
from ledproto.cli.output import remark

_folder = click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False),
    help="The decoders' folder. [default: libsigrokdecode's, for this user]",
)


@click.group()
def plugin() -> None:
    """Install the decoders for PulseView and sigrok-cli."""


@plugin.command()
@_folder
@click.option(
    "--chip",
    "chips",
    metavar="FILE",
    multiple=True,
    shell_complete=options.complete_chip,
    help="Carry this chip file along. Repeatable.",
)
def install(folder: str | None, chips: tuple[str, ...]) -> None:
    """Copy the decoders to where sigrok looks."""
    from ledproto.plugin import installing

    target = installing.decoder_folder(folder)
    installing.install(target, [load_chip(chip) for chip in chips])
    remark(f"Installed the decoders in {target}. Restart PulseView to see them.")


@plugin.command()
@_folder
def uninstall(folder: str | None) -> None:
    """Remove what install put there, and nothing else."""
    from ledproto.plugin import installing

    target = installing.decoder_folder(folder)
    remark(
        f"Removed the decoders from {target}." if installing.uninstall(target) else f"Nothing is installed in {target}."
    )


@plugin.command()
@_folder
@click.option("--bundled", is_flag=True, help="Print instead where ledproto keeps its own copy, for SIGROKDECODE_DIR.")
def path(folder: str | None, bundled: bool) -> None:
    """Print the folder that install uses."""
    from ledproto.plugin import installing

    click.echo(installing.bundled_decoders() if bundled else installing.decoder_folder(folder))
