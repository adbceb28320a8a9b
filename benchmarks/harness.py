"""Timing, memory and reporting. Each benchmark module has a ``run()`` that yields Figures."""

import gc
import multiprocessing
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Figure:
    """One measured number, with the raw readings behind it.

    ``at_least`` or ``at_most`` is its floor, which it must keep or fail the run. A ``goal`` lies
    beyond the floor, and is only reported.
    """

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    readings: str = ""
    goal: float | None = None

    @property
    def floor(self) -> float | None:
        return self.at_most if self.at_least is None else self.at_least

    def reaches(self, level: float | None) -> bool:
        """Whether the figure is as good as a floor or a goal, if there is one."""
        if level is None:
            return True
        return self.value <= level if self.at_least is None else self.value >= level

    def beside(self, level: float | None, word_for_a_miss: str) -> str:
        """Write a floor or a goal, marked if the figure falls short of it."""
        if level is None:
            return ""
        side = "at most" if self.at_least is None else "at least"
        if self.reaches(level):
            return f"{side} {level:g}"
        return f"{side} {level:g}: {word_for_a_miss}"


def timed(call: Callable[[], _Answer], repeats: int = 1) -> tuple[float, _Answer]:
    """Return the least seconds over some repeats, and the call's answer."""
    best = float("inf")
    for _ in range(repeats):
        gc.collect()
        started = time.perf_counter()
        answer = call()
        best = min(best, time.perf_counter() - started)
    return best, answer


def allocated_megabytes(call: Callable[[], object]) -> float:
    """Return the peak that a call allocates through Python and NumPy."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_fresh_process(function: Callable[..., _Answer], *arguments: Any) -> tuple[float, _Answer]:
    """Return the peak resident megabytes of a new process that runs a call, and its answer."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., _Answer], *arguments: Any) -> tuple[float, _Answer]:
    answer = function(*arguments)
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, answer
    # On Linux getrusage would report the parent's peak if that were higher.
    with open("/proc/self/status") as status:
        peak = next(line for line in status if line.startswith("VmHWM"))
    return int(peak.split()[1]) * 1024 / 1e6, answer
