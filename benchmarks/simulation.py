"""The speed of `simulate` and `predict`, beside python-control, scipy and scikit-learn."""

import tracemalloc
import warnings
from functools import partial

import control
import numpy as np
from scipy import signal
from sklearn.ensemble import RandomForestRegressor

import genmodel
from benchmarks._measure import best_cpu_time, print_table
from genmodel.forms import FORMS
from genmodel.maps import FAMILIES
from genmodel.plants import Reactor, generate_campaign

AT = {"power": 17.0, "loading": 60.0, "composition": 0.5}
MILLION = 1_000_000
SCENARIOS = 10_000
# The loop of lsim is timed on this many scenarios, and scaled up.
LOOPED = 200
# The first may load the compiler.
ROUNDS = 4


def frozen(p):
    """The whole-order model without its delay, which spares the peers that work."""
    return [p.K], np.poly([-1 / p.T] * int(p.n)) * p.T**p.n


def random_conditions(count, random):
    return {
        "power": random.uniform(11, 24, count),
        "loading": random.uniform(25, 95, count),
        "composition": random.uniform(0.1, 0.9, count),
    }


def simulations(models, random):
    """`models` has the default and each form alone."""
    system = frozen(models["default"].predict(AT).integer_order())
    time, power = np.arange(float(MILLION)), random.uniform(11, 24, MILLION // 50).repeat(50)
    peer = partial(control.forced_response, control.tf(*system), time, power)
    yield (
        "A million samples of varying power",
        "`control.forced_response`",
        *ratios(models, time, {**AT, "power": power}, peer),
    )

    time = np.arange(750) * 2.0
    at = {name: values[:, None] for name, values in random_conditions(SCENARIOS, random).items()}
    stairs = random.uniform(11, 24, (SCENARIOS, 5)).repeat(150, axis=1)

    def loop():
        return [signal.lsim(system, row, time) for row in stairs[:LOOPED]]

    for name, given in (("steps", at), ("stairs", {**at, "power": stairs})):
        yield (
            f"10,000 {name} of 750 samples",
            "a loop of `scipy.signal.lsim`",
            *ratios(models, time, given, loop, SCENARIOS / LOOPED),
        )


def ratios(models, time, at, peer, scale=1):
    """The peer's time, and each model's ratio. They take turns, so that all meet the same load."""
    calls = [peer, *(partial(model.simulate, time, at) for model in models.values())]
    theirs, *ours = np.min([[best_cpu_time(call, 1) for call in calls] for _ in range(ROUNDS)], axis=0)
    return [scale * theirs, *(f"{scale * theirs / own:.0f}×" for own in ours)]


def predictions(models, random):
    at = random_conditions(MILLION, random)
    inputs = np.column_stack(list(at.values()))
    known = models["default"].predict({name: values[:24] for name, values in at.items()}).to_pandas()
    forest = RandomForestRegressor(random_state=0).fit(inputs[:24], known.to_numpy())
    peer = best_cpu_time(lambda: forest.predict(inputs), 1)
    for family, model in models.items():
        ours = best_cpu_time(lambda model=model: model.predict(at), 2)
        tracemalloc.start()
        model.predict(at)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"`{family}`", ours, round(peak / 1e6), f"{peer / ours:.1f}×"


def main():
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    random, campaign = np.random.default_rng(0), generate_campaign(Reactor(), runs=24)
    forms = {"default": genmodel.train(campaign)} | {
        name: genmodel.train(campaign, form=name) for name in FORMS
    }
    print_table(["`simulate`, times as fast", "Peer", "Peer, s", *forms], simulations(forms, random))
    models = {"default": forms["default"]} | {family: genmodel.train(campaign, family) for family in FAMILIES}
    header = ["`predict`, a million conditions", "s", "MB", "As fast as a random forest"]
    print_table(header, predictions(models, random))


if __name__ == "__main__":
    main()
