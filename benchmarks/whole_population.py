"""The spread in the MNSGA-II paper's study over whole populations, whose dominated members `compare` leaves out."""

from pathlib import Path

import numpy as np

from islands import metrics
from islands.archipelago.coordinator import Archipelago, Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.comparison.contenders import read_comparison
from operators.survival.ranking import feasible_front

STUDY = Path(__file__).parents[1] / "examples/papers/mnsga2-valve-point.toml"


def finished(archipelago: Archipelago) -> Coordinator:
    run = Coordinator(archipelago)
    for _ in epochs_in_turn(run):
        pass
    return run


if __name__ == "__main__":
    setup = read_comparison(STUDY)
    reference = finished(setup.reference).archive.pruned().points.objectives
    for label, archipelago in setup.contenders.items():
        lasts = [finished(archipelago.with_seed(seed)).states[0].population for seed in range(setup.settings.runs)]
        whole = np.mean([metrics.spread(each.objectives[each.feasible], reference) for each in lasts])
        front = np.mean([metrics.spread(feasible_front(each).objectives, reference) for each in lasts])
        print(f"{label:10} whole population {whole:.2f}, non-dominated members {front:.2f}")
