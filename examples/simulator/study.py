"""Optimise a beam with an outside program, the stand-in beam.py, which sometimes fails or hangs.

python study.py
islands run study.py:problem --evaluations 200 --out beams
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import islands

PROGRAM = Path(__file__).with_name("beam.py")
STRENGTH_MPA = {"steel": 235, "aluminium": 160, "oak": 30}


def simulate(design: dict[str, Any]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:  # a folder each, so that simulations can run side by side
        Path(folder, "beam.json").write_text(json.dumps(design))
        subprocess.run([sys.executable, "-S", PROGRAM], cwd=folder, check=True, capture_output=True)
        result = json.loads(Path(folder, "result.json").read_text())
    return result | {"constraints": result["stress_mpa"] / STRENGTH_MPA[design["material"]] - 1}


problem = islands.Problem(
    simulate,
    variables={
        "width_m": islands.Real(0.005, 0.2, log=True),
        "height_m": islands.Real(0.02, 0.3),
        "beams": islands.Integer(1, 4),
        "material": islands.Choice(list(STRENGTH_MPA)),
    },
    objectives=["mass_kg", "deflection_mm"],
    vectorised=False,
    on_error="skip",
    timeout=2,
    name="cantilever",
)

if __name__ == "__main__":
    sketch = {"width_m": 0.05, "height_m": 0.08, "beams": 4, "material": "oak"}  # beam.py hangs on this design
    result = islands.run(problem, evaluations=200, start=sketch, backend="ray", progress=True)
    print(result.pick())
    print(result.summary["failures"])
