import numpy as np
import pytest
import scipy.io

from systems.errors import InputError
from systems.network.extraction import grid_of
from systems.network.flow import PowerFlow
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
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc.bus(2, PD) = 5;"), r"a.m, line 19: the statement 'mpc.bus\(2"),
        ("a.m", CASE.format(20, "x", 20, 0, 0, ""), "a.m, line 7: 'x' in mpc.bus is not a number"),
        ("a.m", CASE.format(20, "", 20, 0, 0, ""), "line 7: 12 numbers"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "").replace("20 3  3", "20 4 3"), "row 2 of mpc.branch names bus 4"),
        ("a.m", CASE.format(20, 20, 20, 0, 0, "mpc.dcline = [7 3 1];"), "DC lines"),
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
