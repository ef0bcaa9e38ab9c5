import islands


def simulate(x):
    price = {"steel": 3, "pvc": 1}[x["pipe"]]
    return {"cost": price * x["bore"] + x["depth"], "loss": 1 / (price * x["bore"]), "constraints": 0.3 - x["depth"]}


variables = {"bore": islands.Real(0.1, 1), "depth": islands.Real(0, 1), "pipe": islands.Choice(["steel", "pvc"])}
problem = islands.Problem(simulate, variables=variables, objectives="cost,loss", vectorised=False)
