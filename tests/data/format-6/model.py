import islands


def simulate(x):
    if x[1] > 0.9:
        return None
    return {"cost": x[0], "loss": 1 - x[0] + x[1], "constraints": 0.1 - x[0]}


noisy = islands.Problem(simulate, [0, 0], 1, "cost,loss", vectorised=False, noisy=True)
steady = islands.Problem(simulate, [0, 0], 1, "cost,loss", vectorised=False)
