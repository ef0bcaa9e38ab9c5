import islands


def simulate(x):
    if x["depth"] > 0.9:
        raise OverflowError("too deep")
    return {"cost": x["depth"] + x["route"][0], "loss": len(x["pipe"]) / x["depth"], "volume": 2 * x["depth"]}


variables = {"depth": islands.Real(0.1, 1), "pipe": islands.Choice(["steel", "pvc"]), "route": islands.Permutation(3)}
problem = islands.Problem(simulate, variables=variables, objectives="cost,loss", vectorised=False, on_error="skip")
