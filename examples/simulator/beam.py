"""A stand-in for an outside program that analyses a beam.

It reads beam.json in its working folder, and writes result.json.
Like a real solver, it fails on some designs and hangs on others.
"""

import json
import sys
import time
from pathlib import Path

MATERIALS = {"steel": (7850, 210e9), "aluminium": (2700, 70e9), "oak": (700, 11e9)}  # density, kg/m^3; stiffness, Pa
LENGTH_M, LOAD_N = 2.0, 1000.0

beam = json.loads(Path("beam.json").read_text())
width_m, height_m, count = beam["width_m"], beam["height_m"], beam["beams"]
if height_m > 12 * width_m:
    sys.exit("the mesh is too slender")
if beam["material"] == "oak" and count == 4 and height_m < 0.1:
    time.sleep(3600)

density, stiffness = MATERIALS[beam["material"]]
inertia = count * width_m * height_m**3 / 12
result = {
    "mass_kg": density * count * width_m * height_m * LENGTH_M,
    "deflection_mm": 1e3 * LOAD_N * LENGTH_M**3 / (3 * stiffness * inertia),
    "stress_mpa": 1e-6 * LOAD_N * LENGTH_M * height_m / 2 / inertia,
}
Path("result.json").write_text(json.dumps(result))
