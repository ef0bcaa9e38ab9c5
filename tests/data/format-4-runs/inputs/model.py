import numpy as np

import islands


def pipe(x):
    price = {"steel": 3, "pvc": 1}[x["material"]]
    area = x["pipes"] * x["bore"] * x["bore"]
    return {"cost": price * x["pipes"] * x["bore"], "loss": 1 / (price * area), "constraints": area - 2}


def load(x):
    items = np.arange(1, 21)
    return np.column_stack([x["packed"] @ (items * 7 % 11), x["packed"] @ (items * 5 % 13)])


def tour(x):
    stops = np.asarray(x["order"])
    legs = np.diff(stops, axis=1)
    return np.column_stack([np.abs(legs).sum(axis=1), (legs * legs % 7).sum(axis=1)])


parts = {"bore": islands.Real(0.1, 1), "pipes": islands.Integer(1, 5), "material": islands.Choice(["steel", "pvc"])}
mixed = islands.Problem(pipe, variables=parts, objectives="cost,loss", vectorised=False)
bits = islands.Problem(
    load,
    variables={"packed": islands.Binary(20)},
    objectives="value,use",
    maximise="value,use",
    constraints=lambda x: x["packed"].sum(axis=1) - 9,
)
order = islands.Problem(tour, variables={"order": islands.Permutation(12)}, objectives="length,toll")
