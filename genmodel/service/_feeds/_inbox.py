"""Where a source's thread leaves one feed's readings for the event loop. Its size is bounded."""

import threading
import time
from collections import Counter, deque
from typing import NamedTuple

from genmodel.model import MAX_STEP
from genmodel.service._feeds._file import FeedSettings

# What becomes of a reading: it reached the twin; could not be read or used; was too old; or found no room.
OUTCOMES = ("taken", "bad", "stale", "dropped")
# Clocks that are set by hand differ by minutes. One in the wrong zone is off by half an hour or more.
_MOST_SECONDS_AHEAD = 300.0
CLOCK_REMEDY = """Set the source's clock, or give the feed clock = "arrival\""""


class FeedReading(NamedTuple):
    """`time` is Unix time. `arrived` is on the monotonic clock."""

    signal: str
    value: float | str
    time: float
    arrived: float


def about(signal: str, reason: str) -> str:
    return f"{signal}: {reason}{'' if reason.endswith(('.', '?')) else '.'}"


class Inbox:
    """A signal's newest value that was no new reading, or did not reach the twin, is kept as *standing*.

    A heater that was switched an hour ago is still on, so such a value of an input or a condition goes with
    the next reading. Such a temperature is of no use.
    """

    def __init__(self, settings: FeedSettings, size: int) -> None:
        self.settings, self._size = settings, size
        self.counts = Counter(dict.fromkeys(OUTCOMES, 0))
        self.last_skipped: str | None = None
        # For each signal that the source cannot give at present, why.
        self.troubles: dict[str, str] = {}
        self.twin_time = 0.0
        self._lock = threading.Lock()
        self._waiting: deque[FeedReading] = deque()
        self._standing: dict[str, FeedReading] = {}
        self._newest_stamp = 0.0

    def __len__(self) -> int:
        return len(self._waiting)

    def has(self, arrived_by: float) -> bool:
        with self._lock:
            return bool(self._waiting) and self._waiting[0].arrived <= arrived_by

    def offer(
        self, signal: str, value: float | str, now: float, stamp: float | None, *, stored: bool
    ) -> bool:
        """Whether a value that arrived at the Unix time `now` is a new reading.

        `stored` means that the source had it before we connected, as a broker has a retained message.
        """
        stamp = stamp if self.settings.stamped_by_source else None
        reading = FeedReading(signal, value, now if stamp is None else stamp, time.monotonic())
        if stored and (stamp is None or not -_MOST_SECONDS_AHEAD < now - stamp < self.settings.stale_after):
            self.pass_over([reading._replace(time=min(reading.time, now))], "stale")
        # A simulator may run faster than life, so a stamp may also follow the one before.
        elif reading.time > max(now, self._newest_stamp, self.twin_time) + _MOST_SECONDS_AHEAD:
            self.skip(signal, f"its time is {reading.time - now:,.0f} s ahead. {CLOCK_REMEDY}")
        elif reading.time < now - MAX_STEP / 2:
            self.skip(signal, f"its time, {reading.time:.15g}, is no recent Unix time. {CLOCK_REMEDY}")
        else:
            with self._lock:
                self._newest_stamp = max(self._newest_stamp, reading.time)
                self._waiting.append(reading)
                self._trim()
            return True
        return False

    def skip(self, signal: str, reason: str) -> None:
        self.count("bad", 1)
        self.last_skipped = about(signal, reason)

    def count(self, outcome: str, readings: int) -> None:
        with self._lock:
            self.counts[outcome] += readings

    def pass_over(self, readings: list[FeedReading], outcome: str) -> None:
        """Count readings that do not reach the twin, and keep their values as standing."""
        with self._lock:
            self.counts[outcome] += len(readings)
            for reading in readings:
                self._stand(reading)

    def take(self, arrived_by: float, most: int) -> list[FeedReading]:
        """The readings that had arrived by then, with any later ones that belong among them."""
        with self._lock:
            taken, newest = list[FeedReading](), 0.0
            while self._waiting and len(taken) < most:
                if self._waiting[0].arrived > arrived_by and self._waiting[0].time > newest:
                    break
                taken.append(self._waiting.popleft())
                newest = max(newest, taken[-1].time)
            return taken

    def take_standing(self) -> list[FeedReading]:
        with self._lock:
            standing, self._standing = self._standing, {}
            return list(standing.values())

    def put_back(self, readings: list[FeedReading], standing: list[FeedReading]) -> None:
        with self._lock:
            self._waiting.extendleft(reversed(readings))
            for reading in standing:
                self._stand(reading)
            self._trim()

    def _trim(self) -> None:
        while len(self._waiting) > self._size:
            self.counts["dropped"] += 1
            self._stand(self._waiting.popleft())

    def _stand(self, reading: FeedReading) -> None:
        if reading.time >= self._standing.get(reading.signal, reading).time:
            self._standing[reading.signal] = reading
