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
    rule: Annotated[
        str | None,
        option(
            "NAME",
            "An objective, such as cost, takes the best point in it. The other rules score each objective "
            "from 0 (worst) to 1 (best): fuzzy takes the best sum of scores, and maxmin the best lowest score.",
        ),
    ] = None,
    weights: Annotated[
        str | None, option("A=W,B=W", "How much each objective counts, such as cost=2. Default: 1 each.")
    ] = None,
    limit: Annotated[
        list[str] | None,
        option("'A<=X'", "Choose only among points within this limit, such as 'co2<=7000'. May be repeated."),
    ] = None,
    price: Annotated[
        list[str] | None,
        option(
            "A=PRICE", "Choose the cheapest point if A has a price. co2=80 adds 80 to the cost for each unit of co2."
        ),
    ] = None,
    row: Annotated[int | None, option("N", "Choose this row of the front, counting from 0.")] = None,
    out: Annotated[Path | None, option("FILE", "Save the chosen point in full, as .xlsx or .csv.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the --out file if it exists.")] = False,
    as_json: Json = False,
) -> None:
    """Choose one point of a front, and print it in full.

    By default it is the compromise, by the rule fuzzy. If you give only --limit, it is the best point in the first
    objective that has no limit.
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
    out: Annotated[str | None, option("DIR|URI", "The folder to write to. Default: the result folder.")] = None,
    baseline: Annotated[
        str | None, option("NAME", "In a comparison, the contender that the others are tested against.")
    ] = None,
    metrics: Annotated[
        str | None, option("A,B", "The metrics in a comparison's main tables, such as hypervolume,igd_plus.")
    ] = None,
) -> None:
    """Write report.html, and figures and tables for a paper."""
    with exit_on_failure(), announced_if_long("drawing the figures"):
        names = islands.write_report(folder, out=out, baseline=baseline, metrics=metrics)
    figures, tables = (sum(name.endswith(end) and "-narrow." not in name for name in names) for end in (".pdf", ".tex"))
    place = without_secrets(out or folder)
    say(f"Wrote report.html, {figures} figures (PDF, PNG) and {tables} tables (LaTeX, CSV) in {place}")


def export_command(
    folder: Folder,
    out: Annotated[Path, option("FILE", "The file to write: .json for pandapower, .nc for PyPSA.")],
    level: Annotated[
        str | None, option("NAME", "For a planning study, the demand level. Default: the highest.")
    ] = None,
    row: Annotated[int | None, option("N", "The row of the front, from 0. Default: the compromise.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the --out file if it exists.")] = False,
) -> None:
    """Write one point as a pandapower or PyPSA network.

    A planning study or a dispatch with AC losses goes to pandapower. A run on a PyPSA network gives a solved network.
    """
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
            "With no SYSTEM and no DIR, this copies commit-wind to fleet.xlsx.",
        ),
    ] = False,
) -> None:
    """Copy a bundled system, to edit into your own."""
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
