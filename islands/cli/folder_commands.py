"""The commands that read or make a folder without searching: `pick`, `report`, `export` and `init`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import islands
from islands.cli.failures import exit_on_failure
from islands.cli.folding import say
from islands.cli.options import Folder, Json, option
from islands.jobs.waiting import announced_if_long
from systems.errors import InputError, without_secrets


def pick_command(
    folder: Folder,
    rule: Annotated[str | None, option("NAME", "fuzzy, maxmin, or an objective to take the best of.")] = None,
    weights: Annotated[str | None, option("A=W,B=W", "How much each objective counts. Default: 1.")] = None,
    limit: Annotated[list[str] | None, option("'A<=X'", "Only among the points that keep it; may be repeated.")] = None,
    price: Annotated[
        list[str] | None, option("A=PRICE", "Choose the least cost with this price on each unit of A.")
    ] = None,
    row: Annotated[int | None, option("N", "That row of the front, from 0.")] = None,
    out: Annotated[Path | None, option("FILE", "Write the point's sheet, as .xlsx or .csv.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
    as_json: Json = False,
) -> None:
    """Choose one point, and print its schedule or plan.

    The default is the fuzzy compromise or, with limits alone, the best in the first objective that has none.
    """
    with exit_on_failure():
        from islands.cli.result_text import print_pick
        from islands.result import load_one_problem
        from islands.results.picking import picked_row

        result = load_one_problem(folder)
        row, rule = picked_row(result.front, result.summary, rule, weights, limit or (), ",".join(price or ()), row)
        point = result.pick(row=row, out=out, overwrite=overwrite)
    if as_json:
        print(json.dumps({"row": row, **point}, indent=2, default=str))
    else:
        print_pick(result, row, rule, limit or (), price or ())
        if out:
            say(f"Saved in {out}")


def report_command(
    folder: Folder,
    out: Annotated[str | None, option("DIR|URI", "Default: the result folder.")] = None,
    baseline: Annotated[
        str | None, option("NAME", "The contender that the main tables test the others against.")
    ] = None,
    metrics: Annotated[str | None, option("A,B", "Those of the main tables, such as hypervolume,igd_plus.")] = None,
) -> None:
    """Write the page, with figures and tables for a paper."""
    with exit_on_failure(), announced_if_long("drawing the figures"):
        names = islands.write_report(folder, out=out, baseline=baseline, metrics=metrics)
    figures, tables = (sum(name.endswith(end) and "-narrow." not in name for name in names) for end in (".pdf", ".tex"))
    place = without_secrets(out or folder)
    say(f"Wrote report.html, {figures} figures (PDF, PNG) and {tables} tables (LaTeX, CSV) in {place}")


def export_command(
    folder: Folder,
    out: Annotated[Path, option("FILE", "The file to write: .json for pandapower, .nc for PyPSA.")],
    level: Annotated[str | None, option("NAME", "A plan's demand level. Default: the highest.")] = None,
    row: Annotated[int | None, option("N", "The row in the front, from 0. Default: the compromise.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Write one point as a network: a plan or an AC dispatch for pandapower, or a solved one for PyPSA."""
    with exit_on_failure():
        from islands.kinds import kind_of
        from islands.result import load_one_problem

        result = load_one_problem(folder)
        is_pypsa = kind_of(result.summary["system"]).flags.exports_to_pypsa
        form, suffix = ("netCDF", ".nc") if is_pypsa else ("JSON", ".json")
        if out.suffix.lower() != suffix:
            raise InputError(f"{out}: the network is written as {form}, so its name should end in {suffix}.")
        if out.exists() and not overwrite:
            raise InputError(f"{out} already exists. Choose another file, or pass --overwrite.")
        if is_pypsa:
            from systems.pypsa.solved import as_netcdf

            if level:
                raise InputError("a PyPSA network has no demand levels, so --level does not apply.")
            out.write_bytes(as_netcdf(result.to_pypsa(row=row)))
        else:
            from systems.network.pandapower_bridge import network_json

            out.write_text(network_json(result.to_pandapower(level=level, row=row)), encoding="utf-8")
    when = kind_of(result.summary["system"]).export_in_words(level)
    say(f"Saved {'the compromise' if row is None else f'row {row}'}{when} in {out}")


def init_command(
    system: Annotated[str | None, typer.Argument(metavar="SYSTEM", help="A name from `islands list`.")] = None,
    folder: Annotated[str | None, typer.Argument(metavar="DIR", help="The folder to write.")] = None,
    workbook: Annotated[
        bool,
        typer.Option(
            "--workbook",
            help="Put the tables in one workbook, with a note on each column. DIR may then be a file.xlsx. "
            "Default: commit-wind, as fleet.xlsx.",
        ),
    ] = False,
) -> None:
    """Copy a bundled system into an editable study."""
    with exit_on_failure():
        from islands.study.templates import WORKBOOK_SYSTEM
        from systems.catalogue import is_bundled

        if workbook and folder is None:  # a lone name is the system if it is one, and otherwise the place
            is_system = system is not None and is_bundled(system)
            system, folder = (system, "fleet.xlsx") if is_system else (WORKBOOK_SYSTEM, system or "fleet.xlsx")
        if system is None or folder is None:
            raise InputError("init needs a system and a folder, as in `islands init ieee30 my-plant`, or --workbook.")
        written = islands.init(system, folder, workbook=workbook)
    what = f"{written}. Edit it" if written.suffix.lower() == ".xlsx" else f"{written} and its data. Edit them"
    say(f"Wrote {what}, then: islands run {f'./{folder}' if folder == system else folder}")
