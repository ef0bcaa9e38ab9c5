"""Options that several commands share, and the command that takes the settings as flags."""

from functools import cached_property
from typing import Annotated, Any

import typer
from typer.core import TyperCommand


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


System = Annotated[
    str,
    typer.Argument(
        metavar="SYSTEM",
        help="What to optimise: a name from `islands list`; a workbook, table or folder of units; a network; "
        "a study file; file.py:name for your own problem; or pymoo:name.",
    ),
]
Folder = Annotated[str, typer.Argument(metavar="DIR", help="A result folder, as made with --out.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Out = Annotated[str | None, option("DIR|URI", "Save the result and its report in this folder.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a result that is already in the --out folder.")]


class CommandWithSettings(TyperCommand):
    """Its function finds the settings that were given in `context.obj`."""

    @cached_property
    def _flags(self) -> list[tuple[str, Any]]:
        from islands.cli.flags import flags_of

        return flags_of(self.name or "")

    def get_params(self, ctx: Any) -> list[Any]:
        return [*super().get_params(ctx), *(parameter for _, parameter in self._flags)]

    def invoke(self, ctx: Any) -> Any:
        values = {parameter.name: ctx.params.pop(parameter.name) for _, parameter in self._flags}
        ctx.obj = {name: value for name, value in values.items() if value not in (None, ())}
        return super().invoke(ctx)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titled = [
            ("Arguments" if parameter.param_type_name == "argument" else "Options", parameter)
            for parameter in super().get_params(ctx)
        ]
        sections: dict[str, list[tuple[str, str]]] = {}
        for title, parameter in [*titled, *self._flags]:
            if record := parameter.get_help_record(ctx):
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)
