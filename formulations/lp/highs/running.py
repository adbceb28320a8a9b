"""Runs HiGHS so that Ctrl-C and a time limit stop it promptly.

Each run has a thread of its own, while the caller's thread stays free to hear signals. HiGHS keeps
its pool of workers by thread, so a forked child inherits none whose workers are gone.
"""

import math
import threading
from collections.abc import Mapping
from typing import Any

import highspy

from formulations.common.family import Deadline
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say

# Between looks at the deadline: too short for a person to notice, and too rare to cost any time.
_WATCH_SECONDS = 0.05


def set_options(highs: Any, options: Mapping[str, Any]) -> None:
    """Set options, and notice any that HiGHS would ignore."""
    for name, setting in options.items():
        if highs.setOptionValue(name, setting) != highspy.HighsStatus.kOk:
            raise SolverError(
                say(
                    "HiGHS {version} refused the option {name}={setting!r}: "
                    "install the version of highspy that infra-mdp asks for",
                    version=highs.version(),
                    name=name,
                    setting=setting,
                )
            )


def run_watched(highs: Any, deadline: Deadline) -> None:
    """Run HiGHS to its end, or stop it and raise if the deadline passes or Ctrl-C is pressed."""
    finished = threading.Event()
    cancelled = threading.Event()
    failures: list[Exception] = []

    def run() -> None:
        try:
            highs.run()
        except Exception as failure:
            failures.append(failure)
        finally:
            finished.set()

    def stop_if_cancelled(event: Any) -> None:
        event.interrupt(cancelled.is_set())

    deadline.check()
    set_options(highs, {"time_limit": math.inf})
    highs.cbIpmInterrupt.subscribe(stop_if_cancelled)
    highs.cbMipInterrupt.subscribe(stop_if_cancelled)
    worker = threading.Thread(target=run, name="HiGHS")
    try:
        worker.start()
        while not finished.wait(_WATCH_SECONDS):
            deadline.check()
    finally:
        cancelled.set()
        # Presolve and simplex watch the time limit; the other algorithms ask the callback.
        while worker.is_alive() and not finished.is_set():
            highs.setOptionValue("time_limit", 0.0)
            finished.wait(_WATCH_SECONDS)
        highs.cbIpmInterrupt.clear()
        highs.cbMipInterrupt.clear()
    if failures:
        raise failures[0]
