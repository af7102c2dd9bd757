"""Observations stamped too far ahead.

A twin stands at its newest observation, so one wrong stamp would hold it in the future while all the good
ones count as late. The clock is the user's own, so a stamp cannot be judged when it comes: a logger may
really have paused. It is judged by what follows. If the next observations carry on from before the jump,
those beyond it are set aside. Nothing is lost by a wrong judgement, because they return as soon as other
observations reach or pass them.
"""

import json
import time
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from genmodel.service import _limits as limits
from genmodel.service._twins._entries import TwinEntry

# A jump is a step of ten times the second longest before it. Not the median, because signals that arrive
# separately come in bursts; not the longest, which may be the hole that the wrongly stamped rows left.
# The first burst has no pause before it, hence the floor.
_TIMES_THE_USUAL_STEP = 10
_STEPS_COMPARED = 32
_SHORTEST_JUMP_SECONDS = 30.0
# One or two may be stragglers from before a real pause.
_FOLLOWERS = 3
_SECONDS_OF_WARNING = 3_600


class _Held(NamedTuple):
    """`since` is Unix time on this machine; `lead` is how many seconds the entry then lay ahead."""

    entry: TwinEntry
    since: float
    lead: float


def _is_jump(before: Sequence[float], to: float) -> bool:
    """Whether the step from the last of the sorted times `before` is far longer than those among them."""
    if len(before) < _FOLLOWERS or to - before[-1] < _SHORTEST_JUMP_SECONDS:
        return False
    steps = sorted(later - earlier for earlier, later in pairwise(before[-_STEPS_COMPARED - 1 :]))
    return to - before[-1] > _TIMES_THE_USUAL_STEP * steps[-2]


class Ahead:
    """One twin's observations that are set aside. `text` is their stored form."""

    def __init__(self, text: str) -> None:
        self._held = {entry[0]: _Held(TwinEntry(*entry), *rest) for entry, *rest in json.loads(text)}
        self._arrivals: deque[float] = deque(maxlen=_FOLLOWERS)

    def __len__(self) -> int:
        return len(self._held)

    @property
    def text(self) -> str:
        return json.dumps(list(self._held.values()))

    def holds(self, entry: TwinEntry) -> bool:
        return entry.time in self._held and self._held[entry.time].entry == entry

    def jump_after(
        self, recent: Iterable[float], newest: float | None, new: Collection[float]
    ) -> float | None:
        """The time after which observations are to be set aside, if any. `new` is in order of arrival."""
        self._arrivals.extend(new)
        last = self._arrivals[-1]
        if last == max(new) and (newest is None or last >= newest):
            return None
        times = sorted({*recent, *new})
        end = times.index(last) + 1
        carried_on = times[max(end - _FOLLOWERS, 0) : end] == list(self._arrivals)
        # A list may come in any order, so many of its rows beyond a jump are just another day's log.
        few = sum(other > last for other in new) <= _FOLLOWERS
        return last if carried_on and few and _is_jump(times[:end], times[end]) else None

    def hold(self, entries: Iterable[TwinEntry], after: float) -> None:
        self._held |= {entry.time: _Held(entry, time.time(), entry.time - after) for entry in entries}
        self._held = dict(list(self._held.items())[-2 * limits.LATE_OBSERVATIONS :])

    def release(self, recent: Iterable[float], new: Collection[float]) -> list[TwinEntry]:
        """Those that the observations have now reached or passed."""
        if not self._held:
            return []
        times, released = sorted({*recent, *new}), []
        for stamp, held in sorted(self._held.items()):
            before = [other for other in times if other < stamp]
            beyond_jump = _is_jump(before, stamp)
            if beyond_jump and stamp > times[-1]:
                break
            del self._held[stamp]
            # If real time had to pass for the others to get there, it was indeed stamped in the future.
            wrong = not beyond_jump and time.time() - held.since > held.lead / 2
            if not wrong and stamp not in new:
                released.append(held.entry)
                times = sorted([*times, stamp])
        return released

    def warnings(self, recent: deque[float]) -> list[str]:
        found = []
        if fresh := [held for held in self._held.values() if time.time() - held.since < _SECONDS_OF_WARNING]:
            more = f" So were {len(fresh) - 1} more." if len(fresh) > 1 else ""
            found.append(
                f"The observation at time {fresh[0].entry.time:.15g} was set aside: it lay "
                f"{fresh[0].lead:.6g} s ahead of those that came after it.{more} Check the logger's clock."
            )
        if len(recent) > 1 and recent[-1] - recent[-2] >= _SHORTEST_JUMP_SECONDS:
            *before, newest = recent
            if _is_jump(before, newest):
                found.append(
                    f"The newest observation is {newest - before[-1]:.6g} s after the one before, and the "
                    "conditions were taken to hold meanwhile. If its time is wrong, it is set aside once "
                    f"{_FOLLOWERS} others have followed."
                )
        return found
