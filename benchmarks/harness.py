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
    """One measured number, with its target if it has one and the raw readings behind it."""

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    readings: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        too_high = self.at_most is not None and not self.value <= self.at_most
        return not (too_low or too_high)

    @property
    def target(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        return ", ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)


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
