import numpy as np

import islands


def on_numbers(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])


def on_an_order(x):
    return np.column_stack([np.abs(np.diff(x["order"])).sum(axis=1), x["order"] @ np.arange(15) ** 2])


def on_bits(x):
    return np.column_stack([x["on"] @ np.arange(1, 31), (1 - x["on"]) @ (1 + np.arange(30) * 7 % 11)])


numbers = islands.Problem(on_numbers, [0, 0], 1, "cost,loss", constraints=lambda x: 0.1 - x[:, 0])
order = islands.Problem(on_an_order, variables={"order": islands.Permutation(15)}, objectives="cost,loss")
bits = islands.Problem(on_bits, variables={"on": islands.Binary(30)}, objectives="cost,loss")
