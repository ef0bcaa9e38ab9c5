"""A problem of your own: size a solar and battery plant. The figures are stand-ins.

Its functions are vectorised: `x` has a row for each design, and a column for each variable.

python examples/own_problem.py
islands run examples/own_problem.py:plant
"""

import numpy as np

import islands

LOAD_MWH_PER_DAY = 60.0
LAND_HECTARES = 45.0


def evaluate(x: np.ndarray) -> np.ndarray:
    solar_mw, batteries = x.T
    cost_millions = 0.9 * solar_mw + 1.2 * batteries
    usable_mwh = np.minimum(4.5 * solar_mw, 0.4 * LOAD_MWH_PER_DAY + 4.0 * batteries)
    return np.column_stack([cost_millions, np.minimum(usable_mwh / LOAD_MWH_PER_DAY, 1.0)])


def land_over_limit(x: np.ndarray) -> np.ndarray:
    return x @ [3.0, 0.8] - LAND_HECTARES


plant = islands.Problem(
    evaluate,
    lower=[0, 0],
    upper=[20, 12],
    objectives=["cost", "solar_share"],
    maximise=["solar_share"],
    constraints=land_over_limit,
    integers=[1],
)

if __name__ == "__main__":
    print(islands.run(plant, evaluations=20_000).pick())
