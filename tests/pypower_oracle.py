"""MATPOWER cases without our own code: a reader, a writer, and PYPOWER as the judge of a dispatch."""

import copy
import math
import re
import warnings

import numpy as np
from pypower.api import ppoption, runpf

TABLES = ("bus", "gen", "branch", "gencost", "dcline")


def tables_of(path):
    text = re.sub(r"%.*", "", path.read_text("latin-1"))
    case = {"version": "2", "baseMVA": _number(re.search(r"mpc\.baseMVA = (.*?);", text)[1])}
    for name, body in re.findall(r"(?s)mpc\.(bus|gen|branch|gencost|dcline) = \[(.*?)\]", text):
        case[name] = np.array([[*map(_number, row.split())] for row in re.split(r"[;\n]", body) if row.strip()])
    bus = case["bus"]
    if "(Vbase^2 / Sbase)" in text:  # the distribution cases are in ohms, kW and sometimes kVA
        case["branch"][:, 2:4] /= bus[0, 9] ** 2 / case["baseMVA"]
    if "QD]) / 1e3" in text:
        bus[:, 2:4] /= 1e3
    if power_factor := re.search(r"pf = (.*?);", text):
        bus[:, 2:4] = np.outer(bus[:, 2], [float(power_factor[1]), math.sin(math.acos(float(power_factor[1])))])
    return case


def _number(text):
    dividend, _, divisor = text.partition("/")
    root = re.fullmatch(r"sqrt\((.*)\)", divisor)
    return float(dividend) / (math.sqrt(float(root[1])) if root else float(divisor or 1))


def written(case, path):
    rows = {
        name: ";\n".join(" ".join(map(repr, row)) for row in case[name].tolist()) for name in TABLES if name in case
    }
    path.write_text(f"mpc.baseMVA = {case['baseMVA']};\n" + "".join(f"mpc.{n} = [\n{rows[n]}];\n" for n in rows))
    return path


def solved_case(case, point=None, start_pu=None):
    """By PYPOWER, at the outputs and any set points of a row of a front; None if it finds no solution.

    It starts from the file's voltages, or from `start_pu` by bus number.
    """
    case = copy.deepcopy(case)
    bus, gen = case["bus"], case["gen"]
    row_of = {number: row for row, number in enumerate(bus[:, 0])}
    for start, end, is_on, sent, _, q_start, q_end, *_, fixed_loss, loss_share in case.pop("dcline", np.empty((0, 17))):
        bus[row_of[start], 2:4] += is_on * np.array([sent, -q_start])
        bus[row_of[end], 2:4] -= is_on * np.array([sent - fixed_loss - loss_share * sent, q_end])
    for number, own in enumerate(gen, 1):
        if point and f"p_{number}" in point:
            own[1] = point[f"p_{number}"]
        if point and point.get("holds_voltages") and f"v_{number}" in point:
            own[5], bus[row_of[own[0]], 1] = point[f"v_{number}"], max(bus[row_of[own[0]], 1], 2)
    last_pu = dict(gen[gen[:, 7] > 0][:, [0, 5]])  # as in MATPOWER; PYPOWER's sort shuffles the generators at a bus
    gen[:, 5] = [last_pu.get(number, 1) for number in gen[:, 0]]
    for number, voltage in (start_pu or {}).items():
        bus[row_of[number], 7:9] = abs(voltage), np.angle(voltage, deg=True)
    case.pop("gencost", None)
    case["gen"] = np.pad(gen[:, :10], ((0, 0), (0, 11)))
    with warnings.catch_warnings(action="ignore"):
        result, converged = runpf({"version": "2", **case}, ppoption(VERBOSE=0, OUT_ALL=0, PF_MAX_IT=30, PF_TOL=2e-8))
    return result if converged else None


def power_error_mw(result, point):
    """How far the buses' generation in a row of a front is from that of the solved case."""
    errors = dict.fromkeys(result["gen"][:, 0], 0.0)
    for number, gen in enumerate(result["gen"], 1):
        errors[gen[0]] += point.get(f"p_{number}", gen[1]) - gen[1]
    return max(map(abs, errors.values()))


def excesses(result):
    """The most by which a solved case breaks each kind of limit: in pu, MVA, Mvar at a bus, and degrees."""
    bus, gen, branch = result["bus"], result["gen"], result["branch"]
    gen, branch = gen[gen[:, 7] > 0], branch[branch[:, 10] > 0]
    row_of = {number: row for row, number in enumerate(bus[:, 0])}
    starts, ends = (np.array([row_of[number] for number in branch[:, side]]) for side in (0, 1))
    spans = (bus[starts, 8] - bus[ends, 8] + 180) % 360 - 180
    mva = np.maximum(np.hypot(branch[:, 13], branch[:, 14]), np.hypot(branch[:, 15], branch[:, 16]))
    voltages = bus[:, 7] * np.exp(1j * np.radians(bus[:, 8]))
    # From the branch flows, as PYPOWER divides by zero where a generator has no reactive range.
    drawn_mvar = bus[:, 3] - bus[:, 5] * np.abs(voltages) ** 2
    drawn_mvar += np.bincount(starts, branch[:, 14], len(bus)) + np.bincount(ends, branch[:, 16], len(bus))
    places = [row_of[number] for number in gen[:, 0]]
    most, least = (np.bincount(places, gen[:, column], len(bus)) for column in (3, 4))
    return {
        "voltage": np.maximum(bus[:, 7] - bus[:, 11], bus[:, 12] - bus[:, 7]).max(),
        "loading": (mva - branch[:, 5])[branch[:, 5] > 0].max(initial=0),
        "reactive": np.maximum(drawn_mvar - most, least - drawn_mvar)[places].max(),
        "angle": np.maximum(spans - branch[:, 12], branch[:, 11] - spans)[branch[:, 11:13].any(axis=1)].max(initial=0),
    }
