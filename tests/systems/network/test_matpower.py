import numpy as np
import pytest
import scipy.io

from systems.errors import InputError
from systems.network.extraction import grid_of
from systems.network.flow import PowerFlow
from systems.network.matpower.case_file import read_case
from systems.network.pandapower_bridge import read_network

CASE = """function mpc = tiny
% it's [a comment]; with traps
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [ % in kW
    7  3  0    0   0 0   1 1 0 {0} 1 1.1 0.9;
    20 1  900  300 0 0.2 1 1 0 {1} 1 1.1 0.9
    3, 1, 1500, 500, 0, 0, 1, 1, 0, {2}, 1, 1.1, 0.9;
];
mpc.gen = [7 0 0 Inf -Inf 1.03 100 1 10 0];
mpc.branch = [
    7  20 2 6 0.02 0 0 0 {3} {4} 1;
    20 3  3 4 0.01 0 0 0 0 0 1;
    7  3  1 1 0.3 0 0 0 0 0 0;
];
mpc.bus_name = {{ 'a; 5% ]'; 'b'; 'c' }};
[PQ, PV, REF, NONE, BUS_I, ...
    PD, QD] = idx_bus;
{5}
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
FROM_OHMS = """Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% in Volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);"""


def bus_powers_mva(path, ohms_per_pu, tap, shift):
    """What buses 20 and 3 draw at our voltages, by MATPOWER's own branch model."""
    grid = grid_of(read_network(path), "tiny")
    injections = grid.others_mva - grid.loads_mva
    v7, v20, v3 = (
        PowerFlow(grid, injections).solve(injections[None]).voltages_pu[0, [grid.node_of[b] for b in (7, 20, 3)]]
    )
    assert v7 == pytest.approx(1.03)
    first, second = ohms_per_pu / (2 + 6j), ohms_per_pu / (3 + 4j)
    at_20 = first * (v20 - v7 / ((tap or 1) * np.exp(1j * np.radians(shift)))) + second * (v20 - v3) + 0.035j * v20
    return [-10 * v20 * at_20.conjugate(), -10 * v3 * (second * (v3 - v20) + 0.005j * v3).conjugate()]


@pytest.mark.parametrize("kv", [(20, 20, 20), (20, 110, 33), (20, 10, 33), (20, 0, 0)])
@pytest.mark.parametrize(("tap", "shift"), [(0, 0), (0.95, 0), (1.04, 10)])
def test_taps_shifts_charging_and_units_are_matpowers(tmp_path, kv, tap, shift):
    (tmp_path / "tiny.m").write_text(CASE.format(*kv, tap, shift, FROM_OHMS))
    assert bus_powers_mva(tmp_path / "tiny.m", 40, tap, shift) == pytest.approx([0.9 + 0.3j, 1.5 + 0.5j], abs=1e-7)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("135/sqrt(3) -2^2 1e-3*2", [135 / 3**0.5, -4, 0.002]),
        ("1 - 2 1 -2", [-1, 1, -2]),
        ("( 1 + 2 ) * 3, 4 / 8 2^-1", [9, 0.5, 0.5]),
        ("kv.*2 -Inf 1./4", [40, -np.inf, 0.25]),
        ("mpc.baseMVA/2 mpc.bus(2,PD) cos(pi)", [5, 900, -1]),
    ],
)
def test_arithmetic_in_cells_is_matlabs(tmp_path, cells, values):
    (tmp_path / "a.m").write_text(CASE.format(20, 20, 20, 0, 0, f"kv = 20;\nmpc.gencost = [{cells}];"))
    assert read_case(tmp_path / "a.m").gencost[0] == pytest.approx(values)


def test_statements_change_the_tables_whatever_the_case_is_called(tmp_path):
    edits = "mpc.bus(2, PD) = 5; mpc.branch([1 2], RATE_A) = 2 * 7;\nreturn\nmpc.baseMVA = 1;"
    (tmp_path / "a.m").write_text(CASE.format(20, 20, 20, 0, 0, edits).replace("mpc", "grid"))
    case = read_case(tmp_path / "a.m")
    assert (case.base_mva, case.bus[:, 2].tolist(), case.branch[:, 5].tolist()) == (10, [0, 5, 1500], [14, 14, 0])


def test_a_mat_file_with_zero_base_kv(tmp_path):
    bus = [[7, 3, 0, 0, 0, 0], [20, 1, 0.9, 0.3, 0, 0.2], [3, 1, 1.5, 0.5, 0, 0]]
    case = {
        "baseMVA": 10,
        "bus": [[*row, 1, 1, 0, 0, 1, 1.1, 0.9] for row in bus],
        "gen": [[7, 0, 0, 9, -9, 1.03, 100, 1, 10, 0]],
        "branch": [[7, 20, 0.02, 0.06, 0.02, 0, 0, 0, 0.95, 0, 1], [20, 3, 0.03, 0.04, 0.01, 0, 0, 0, 0, 0, 1]],
    }
    scipy.io.savemat(tmp_path / "tiny.mat", {"mpc": case})
    assert bus_powers_mva(tmp_path / "tiny.mat", 100, 0.95, 0) == pytest.approx([0.9 + 0.3j, 1.5 + 0.5j], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc.bus(2, :) = [];"), r"a.m, line 19: the statement 'mpc.bus\(2"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc = scale_load(2, mpc);"), "line 19: the statement"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "if 0, mpc.baseMVA = 1; end"), "line 19: the statement"),
        ("a.m", CASE.format(20, "system('ls')", 20, 0, 0, ""), "line 7: .system.'ls'.. in mpc.bus is not a number"),
        ("a.m", CASE.format(20, "sqrt(-1)", 20, 0, 0, ""), "in mpc.bus is not a number"),
        ("a.m", CASE.format(20, "2^3^2", 20, 0, 0, ""), "in mpc.bus is not a number"),
        ("a.m", CASE.format(20, "NaN", 20, 0, 0, ""), "row 2 of mpc.bus has no finite number for BASE_KV"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "").replace("3 4 0.01", "0 0 0.01"), "row 2 of mpc.branch has BR_R and"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc.gen(1, GEN_STATUS) = 0;"), "no row of mpc.gen is in service"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc.gen(1, VG) = 0;"), "its VG is not positive"),
        ("a.m", CASE.format(20, "x", 20, 0, 0, ""), "a.m, line 7: 'x' in mpc.bus is not a number"),
        ("a.m", CASE.format(20, "", 20, 0, 0, ""), "line 7: 12 numbers"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "").replace("20 3  3", "20 4 3"), "row 2 of mpc.branch names bus 4"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc.dcline = [7 3 1];"), "mpc.dcline .* fewer than 17 columns"),
        ("a.m", "", "baseMVA is missing"),
        ("a.mat", "junk", "not a readable MATLAB file"),
        ("a.json", "{}", "a.json: not a network"),
        ("a.xlsx", "", "pandapower .json, a MATPOWER"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / name)
