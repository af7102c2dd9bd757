"""The loop over steps, compiled by numba. Importing this takes half a second, so it is put off."""

import hashlib
from pathlib import Path
from typing import Any

from numba.extending import register_jitable

from genmodel._compiler import compiled
from genmodel.forms.balance import _equations, _lanes
from genmodel.forms.balance._equations import GIVEN, SENSOR, Coefficients, Variables, advance
from genmodel.forms.balance._lanes import in_every_lane, lanes_of

for _function in (_equations.along, _equations.losses, _equations.heating, _equations.scaled_by, advance):
    register_jitable(forceinline=True, _nrt=False)(_function)  # type: ignore[call-arg]


def _compile() -> Any:
    # numba keys its cache by this file and the closure alone, and would miss a change in the other two.
    sources = b"".join(Path(module.__file__ or "").read_bytes() for module in (_equations, _lanes))
    version = int(hashlib.sha256(sources).hexdigest()[:8], 16)

    def steps(body, feed, pair, link, curve, sets, bodies, feeds, first, drives, out):  # type: ignore[no-untyped-def]
        blocks = len(sets)
        for block in range(blocks):
            now = Variables(lanes_of(bodies, first + block), lanes_of(feeds, first + block))
            sensed, run = lanes_of(out, block), block * len(drives) // blocks
            for step in range(drives.shape[1]):
                used = sets[block, min(step, sets.shape[1] - 1)]
                for i in range(len(feeds)):
                    now.feed[i, GIVEN] = in_every_lane(drives[run, step, i])
                advance(
                    now,
                    Coefficients(
                        lanes_of(body, used),
                        lanes_of(feed, used),
                        lanes_of(pair, used),
                        lanes_of(link, used),
                        lanes_of(curve, used),
                    ),
                )
                for j in range(len(bodies)):
                    sensed[step, j] = now.body[j, SENSOR]
        return version

    return compiled(steps, _nrt=False)


steps = _compile()
