"""Shows on a terminal that a long call is at work. Anywhere else it is silent."""

import multiprocessing
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

QUIET_SECONDS = 2.0  # Nobody wonders about a shorter wait.
_REFRESH_SECONDS = 0.25  # often enough for the seconds to tick evenly


class _Line:
    """One line on stderr, which a thread keeps fresh even while the call is inside a solver."""

    def __init__(self, activity: str) -> None:
        self.activity, self.stage = activity, ""
        self.ended = threading.Event()

    def keep_fresh(self) -> None:
        if self.ended.wait(QUIET_SECONDS):
            return
        from tqdm import tqdm

        with tqdm(desc=self.activity, bar_format="{desc}: {elapsed}{postfix}", leave=False) as bar:
            bar.start_t -= QUIET_SECONDS
            bar.set_postfix_str(self.stage)
            while not self.ended.wait(_REFRESH_SECONDS):
                bar.set_postfix_str(self.stage)


_shown: ContextVar[_Line | None] = ContextVar("progress", default=None)


@contextmanager
def shown(activity: str) -> Iterator[None]:
    """Show the activity and its time once it has lasted a while. Only the outermost call shows."""
    is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    if _shown.get() or not is_terminal or multiprocessing.parent_process():
        yield
        return
    line = _Line(activity)
    painter = threading.Thread(target=line.keep_fresh, name="progress", daemon=True)
    painter.start()
    token = _shown.set(line)
    try:
        yield
    finally:
        _shown.reset(token)
        line.ended.set()
        painter.join()


def report(stage: str) -> None:
    """Say how far the call has got, such as "point 3 of 25". This costs next to nothing."""
    if line := _shown.get():
        line.stage = stage
