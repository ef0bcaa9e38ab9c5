"""The `islands` command. Commands import what they need when they run, so that help is instant."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from islands.cli.check_command import check_command
from islands.cli.folder_commands import export_command, init_command, pick_command, report_command
from islands.cli.list_command import list_command
from islands.cli.options import CommandWithSettings
from islands.cli.search_commands import compare_command, pool_command, resume_command, run_command
from systems.interruptible import is_any_call_abandoned

app = typer.Typer(
    help="Find the best trade-offs between objectives, such as the cost and the emissions of generating units. "
    "To try it: islands run ieee30 --out result",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run", cls=CommandWithSettings)(run_command)
app.command("compare", cls=CommandWithSettings)(compare_command)
app.command("pool", cls=CommandWithSettings)(pool_command)
app.command("resume", cls=CommandWithSettings)(resume_command)
app.command("pick")(pick_command)
app.command("report")(report_command)
app.command("export")(export_command)
app.command("check", cls=CommandWithSettings)(check_command)
app.command("init")(init_command)
app.command("list")(list_command)


@app.callback(invoke_without_command=True)
def _version(is_asked: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"pareto-islands {version('pareto-islands')}")
        raise typer.Exit


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the console cannot show must not end the command
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # or a tenth of the start goes to searching new modules for garbage
    try:
        app(prog_name="islands")
    except SystemExit as end:
        if is_any_call_abandoned() and end.code == 130:  # its library could crash as Python takes it apart
            sys.stdout.flush()
            os._exit(130)
        raise
    finally:
        gc.freeze()  # or Python spends half a second collecting what it is about to drop
