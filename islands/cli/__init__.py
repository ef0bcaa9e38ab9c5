"""The `islands` command. Commands import what they need when they run, so that help is instant."""

import gc
import io
import sys

import typer

from islands.cli.check_command import check_command
from islands.cli.folder_commands import export_command, init_command, pick_command, report_command
from islands.cli.list_command import list_command
from islands.cli.search_commands import compare_command, pool_command, resume_command, run_command

app = typer.Typer(
    help="Cost and emission trade-offs of generating units, found by cooperating algorithms on Ray.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(run_command)
app.command("compare")(compare_command)
app.command("pool")(pool_command)
app.command("resume")(resume_command)
app.command("pick")(pick_command)
app.command("report")(report_command)
app.command("export")(export_command)
app.command("check")(check_command)
app.command("init")(init_command)
app.command("list")(list_command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the console cannot show must not end the command
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="islands")
    finally:
        gc.freeze()  # or Python spends half a second collecting what it is about to drop
