"""`islands export`."""

from pathlib import Path
from typing import Annotated

import typer

from islands.cli.failures import exit_on_failure
from islands.cli.options import option
from systems.errors import InputError


def export_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The result of a planning study.")],
    out: Annotated[Path, option("FILE", "The pandapower JSON file to write.")],
    level: Annotated[str | None, option("NAME", "The demand level. Default: the highest.")] = None,
    row: Annotated[int | None, option("N", "The plan's row in the front, from 0. Default: the compromise.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Write one plan as a pandapower network."""
    with exit_on_failure():
        from islands.api import load
        from systems.network.pandapower_bridge import network_json

        if out.exists() and not overwrite:
            raise InputError(f"{out} already exists. Choose another file, or pass --overwrite.")
        out.write_text(network_json(load(folder).to_pandapower(level=level, row=row)), encoding="utf-8")
    print(f"Saved in {out}")
