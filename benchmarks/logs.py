"""Training on a simulated oven's log at 10 s, four inputs and three temperatures, beside a NARX model.

The peer is SysIdentPy, if it is installed: one model for each temperature, with terms chosen by FROLS. Of the
first and second degree, the better is picked in hindsight, as the second can diverge.
Both are tested by a free run over the two days that follow the log.
"""

import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd

import genmodel
from benchmarks._measure import print_table
from benchmarks._training import in_a_fresh_process, timed_training
from genmodel.plants import Oven, generate_log

DAYS, TEST_DAYS, INTERVAL = (3, 30), 2, 10
_ROWS_A_DAY = 86_400 // INTERVAL
# The peer's lags must reach over minutes, and its cost grows with the rows, so it is given means of a minute.
_PEER_EVERY, _PEER_LAGS, _PEER_TERMS = 6, 3, 20


def logged(days):
    """The log as a campaign, and as tables: itself, and the days after it."""
    whole = generate_log(Oven(), duration=(days + TEST_DAYS) * 86_400, interval=INTERVAL)
    signals = whole.runs[0].signals
    table = pd.DataFrame({"time": signals.time, **signals.inputs, **signals.outputs})
    known, later = table[: days * _ROWS_A_DAY], table[days * _ROWS_A_DAY :]
    run = genmodel.Run(
        "log", genmodel.Signals(known.time, known[list(whole.inputs)], known[list(whole.outputs)])
    )
    return genmodel.Campaign([run], units=whole.units, roles=whole.roles), known, later


def error(found, measured):
    return 100 * np.sqrt(np.mean((found - measured) ** 2)) / np.ptp(np.percentile(measured, [0.5, 99.5]))


def own(days):
    campaign, known, later = logged(days)
    model, seconds, megabytes = timed_training(campaign)
    first = later[list(model.outputs)].iloc[0].to_dict()
    run = model.simulate(later.time, later[list(model.inputs)], first, history=known)
    return seconds, megabytes, np.mean([error(run[name].temperature, later[name]) for name in model.outputs])


def peer(days, degree):
    from sysidentpy.basis_function import Polynomial
    from sysidentpy.model_structure_selection import FROLS

    warnings.simplefilter("ignore")
    campaign, *tables = logged(days)
    known, later = (table.groupby(np.arange(len(table)) // _PEER_EVERY).mean() for table in tables)
    known, later = ((table - known.mean()) / known.std() for table in (known, later))
    inputs, seconds, errors = list(campaign.inputs), 0.0, []
    for name in campaign.outputs:
        lags = [list(range(1, _PEER_LAGS + 1))] * len(inputs)
        narx = FROLS(
            ylag=_PEER_LAGS,
            xlag=lags,
            order_selection=False,
            n_terms=_PEER_TERMS if degree > 1 else _PEER_LAGS * (len(inputs) + 1) + 1,
            basis_function=Polynomial(degree),
        )
        began = time.process_time()
        narx.fit(X=known[inputs].to_numpy(), y=known[[name]].to_numpy())
        seconds += time.process_time() - began
        found = narx.predict(X=later[inputs].to_numpy(), y=later[[name]].to_numpy()[:_PEER_LAGS])
        errors.append(error(found[:, 0], later[name]))
    return seconds, np.mean(errors)


def rows():
    for days in DAYS:
        seconds, megabytes, missed = in_a_fresh_process(own, days)
        beside = ["not installed", "", ""]
        if find_spec("sysidentpy"):
            peer_seconds, peer_missed = min(
                (in_a_fresh_process(peer, days, degree) for degree in (1, 2)), key=lambda found: found[1]
            )
            beside = [peer_seconds, peer_missed, f"{seconds / peer_seconds:.1f}×"]
        yield days, f"{days * _ROWS_A_DAY:,}", seconds, round(megabytes), missed, *beside


def main():
    header = ["Days", "Rows", "CPU s", "MB", "Error, %", "SysIdentPy, s", "Its error, %", "Time against it"]
    print_table(header, rows())


if __name__ == "__main__":
    main()
