"""Read MATPOWER case files, and put their tables in a form that pandapower converts exactly."""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from systems import limits
from systems.arrays import Matrix
from systems.errors import InputError
from systems.reading.numbers import parse_number
from systems.reading.text import read_bytes, read_text

Case = dict[str, Any]  # baseMVA, and the tables bus, gen, branch and perhaps gencost
BUS_I, PD, QD, BS, BASE_KV = 0, 2, 3, 5, 9
F_BUS, T_BUS, BR_R, BR_X, BR_B, TAP, SHIFT, BR_STATUS = 0, 1, 2, 3, 4, 8, 9, 10
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_TABLES = (*_LEAST_COLUMNS, "dcline", "gencost")
_STATEMENT = re.compile(r"(?:[^\[{;\n']|'[^'\n]*'|\[[^\]]*\]|\{[^}]*\})+|[\[{']")
_HARMLESS = re.compile(r"function.*|end|return|define_constants|\[[\w,]*\]=idx_\w+")


def read_case(path: Path) -> Case:
    case = _read_mat(path) if path.suffix.lower() == ".mat" else _read_m(path)
    if len(case.get("dcline", ())):
        raise InputError(f"{path}: it has DC lines (mpc.dcline), which the power flow does not model.")
    if not case.get("baseMVA", 0) > 0:
        raise InputError(f"{path}: mpc.baseMVA is missing or not positive. Is this a MATPOWER case of version 2?")
    for name, columns in _LEAST_COLUMNS.items():
        if np.shape(case.get(name, [[]]))[1] < columns:
            raise InputError(f"{path}: mpc.{name} is missing, or has fewer than {columns} columns.")
    numbers = case["bus"][:, BUS_I]
    limits.check_limit(path, len(numbers), limits.BUSES, "buses")
    if len(np.unique(numbers)) < len(numbers):
        raise InputError(f"{path}: mpc.bus has a bus number twice.")
    for name, ends in (("gen", case["gen"][:, :1]), ("branch", case["branch"][:, :2])):
        if len(strays := np.argwhere(~np.isin(ends, numbers))):
            row, column = strays[0]
            raise InputError(
                f"{path}: row {row + 1} of mpc.{name} names bus {ends[row, column]:g}, which is not in mpc.bus."
            )
    return case


def _read_mat(path: Path) -> Case:
    from scipy.io import loadmat

    file = io.BytesIO(read_bytes(path))
    try:
        content = loadmat(file, simplify_cells=True)
        case = next((value for value in content.values() if isinstance(value, dict) and "bus" in value), content)
        tables = {name: np.array(case[name], float, ndmin=2) for name in _TABLES if np.size(case.get(name, ()))}
        return {**tables, "baseMVA": float(case.get("baseMVA", 0))}
    except Exception as error:  # SciPy raises many kinds for a file that is not its own
        raise InputError(f"{path}: not a readable MATLAB file (save it with -v7): {error}") from None


def _read_m(path: Path) -> Case:
    """The file is a program. Its tables and MATPOWER's own unit conversions are understood; the rest is refused."""
    text = re.sub(
        r"(?ms)^\s*?%\{\s*?$.*?^\s*?%\}\s*?$", lambda block: "\n" * block[0].count("\n"), read_text(path, "latin-1")
    )
    text = re.sub(r"('[^'\n]*')|%.*", lambda match: match[1] or "", text)
    text = re.sub(r"\.\.\..*\n", "\r", text)  # a continued line, still counted below
    case: Case = {}
    for match in _STATEMENT.finditer(text):
        if not (statement := match[0].strip()):
            continue
        line = 1 + len(re.findall(r"[\n\r]", text[: match.end() - len(match[0].lstrip())]))
        if assignment := re.fullmatch(r"(?s)mpc\.([\w.]+)\s*=\s*(.*)", statement):
            name, value = assignment.groups()
            if name in _TABLES:
                case[name] = _table(path, line, name, value)
            elif name == "baseMVA":
                case[name] = parse_number(value) or 0.0
        elif not _convert(case, re.sub(r"\s", "", statement)):
            raise InputError(
                f"{path}, line {line}: the statement {statement[:60]!r} is not understood, and may change the "
                "network. Run the file in MATPOWER and give what savecase writes."
            )
    return case


def _table(path: Path, line: int, name: str, text: str) -> Matrix:
    rows: list[list[float]] = []
    for offset, text_line in enumerate(text.strip("[]").split("\n")):
        place = f"{path}, line {line + offset}"
        for words in filter(None, (row.replace(",", " ").split() for row in text_line.split(";"))):
            values = [float(word) if word.lower() in ("inf", "-inf") else parse_number(word) for word in words]
            if None in values:
                raise InputError(f"{place}: {words[values.index(None)]!r} in mpc.{name} is not a number.")
            if rows and len(values) != len(rows[0]):
                raise InputError(f"{place}: {len(values)} numbers, but the first row of mpc.{name} has {len(rows[0])}.")
            rows.append([value or 0.0 for value in values])
    return np.array(rows).reshape(len(rows), -1) if rows else np.empty((0, 0))


def _convert(case: Case, statement: str) -> bool:
    """Apply one of the statements, given without spaces, that turn kW and ohms into MATPOWER's units."""
    statement = statement.replace("BR_R,BR_X", "BR_RBR_X").replace("PD,QD", "PDQD")
    try:
        if statement == "Vbase=mpc.bus(1,BASE_KV)*1e3":
            case["Vbase"] = case["bus"][0, BASE_KV] * 1e3
        elif statement == "Sbase=mpc.baseMVA*1e6":
            case["Sbase"] = case["baseMVA"] * 1e6
        elif statement == "mpc.branch(:,[BR_RBR_X])=mpc.branch(:,[BR_RBR_X])/(Vbase^2/Sbase)":
            case["branch"][:, [BR_R, BR_X]] /= case["Vbase"] ** 2 / case["Sbase"]
        elif statement in (f"mpc.bus(:,[PDQD])=mpc.bus(:,[PDQD])/{thousand}" for thousand in ("1e3", "1000")):
            case["bus"][:, [PD, QD]] /= 1e3
        elif statement.startswith("pf="):
            case["pf"] = float(statement[3:])
        elif statement == "mpc.bus(:,QD)=mpc.bus(:,PD)*sin(acos(pf))":
            case["bus"][:, QD] = case["bus"][:, PD] * math.sin(math.acos(case["pf"]))
        elif statement == "mpc.bus(:,PD)=mpc.bus(:,PD)*pf":
            case["bus"][:, PD] *= case["pf"]
        else:
            return _HARMLESS.fullmatch(statement) is not None
    except (KeyError, IndexError, ValueError):
        return False
    return True


def for_pandapower(case: Case) -> Case:
    """The same network, without what `from_ppc` would get wrong."""
    case = {name: case[name] for name in ("baseMVA", *_LEAST_COLUMNS)}
    bus, branch = case["bus"], case["branch"]
    bus[bus[:, BASE_KV] <= 0, BASE_KV] = bus[:, BASE_KV].max() or 100.0  # per-unit results do not depend on it
    rows = {number: row for row, number in enumerate(bus[:, BUS_I])}
    for own in branch:
        start, end = bus[rows[own[F_BUS]]], bus[rows[own[T_BUS]]]
        ratio = own[TAP] or 1.0
        if ratio == 1 and not own[SHIFT] and start[BASE_KV] == end[BASE_KV]:
            continue
        if own[BR_STATUS]:  # its transformers cannot be capacitive, so the charging becomes bus shunts
            start[BS] += own[BR_B] / 2 / ratio**2 * case["baseMVA"]
            end[BS] += own[BR_B] / 2 * case["baseMVA"]
        own[BR_B] = 0.0
        if start[BASE_KV] < end[BASE_KV]:  # it puts every tap on the high-voltage side
            own[[F_BUS, T_BUS, SHIFT]] = own[T_BUS], own[F_BUS], -own[SHIFT]
            own[[BR_R, BR_X]] *= ratio**2
            ratio = 1 / ratio
        own[TAP] = ratio if ratio != 1 else 1 + 1e-15  # or it makes an impedance, without status or rating
    return case
