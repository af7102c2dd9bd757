"""Tables of parameters from a known law."""

import numpy as np
import pandas as pd

PARAMETERS = ["K", "T", "tau", "n"]


def known_table(rows=14, seed=0, **fixed):
    """The first rows hold the ends of the ranges, so that other tables lie within this one."""
    random = np.random.default_rng(seed)
    power = np.append([10, 25], random.uniform(10, 25, rows - 2)).round(1)
    loading = np.append([100, 20], random.uniform(20, 100, rows - 2)).round()
    fluid = np.resize(["oil", "water"], rows)
    table = {
        "power": power,
        "loading": loading,
        "fluid": fluid,
        "K": 80 * power**-0.3 * np.where(fluid == "oil", 1.2, 1.0),
        "T": 20 + 0.6 * loading,
        "tau": 2 + 100 / power + 0.05 * loading,
        "n": 2 + loading / 100,
    }
    return pd.DataFrame(table | fixed)


def split(table):
    return table.drop(columns=PARAMETERS), table[PARAMETERS]
