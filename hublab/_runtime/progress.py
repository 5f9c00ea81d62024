"""Tell the user how far long work has come: by a bar on standard error, or through a callback."""

import sys
import time
from collections.abc import Callable
from typing import Any

from hublab._errors import OptionError
from hublab._runtime.extras import imported

Progress = bool | Callable[[str, int, int], object] | None

# Work that ends sooner shows no bar unasked.
_LONG_SECONDS = 1.0


class Reporter:
    """Passes (stage, done, total) on as the `progress` argument asks."""

    def __init__(self, progress: Progress) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise OptionError(f"progress must be None, True, False or a callback, not {progress!r}")
        self._callback = progress if callable(progress) else None
        self._bar: Any = None
        self._show_at: float | None = None
        if progress is True:
            self._show_at = time.monotonic()
        elif progress is None and sys.stderr is not None and sys.stderr.isatty():
            self._show_at = time.monotonic() + _LONG_SECONDS

    def update(self, stage: str, done: int, total: int) -> None:
        if self._callback is not None:
            self._callback(stage, done, total)
        elif self._show_at is not None and time.monotonic() >= self._show_at:
            if self._bar is None:
                self._bar = _open_bar()
            self._bar.update(self._bar.task_ids[0], description=stage, completed=done, total=max(total, 1))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _open_bar() -> Any:
    progress = imported("rich.progress")

    bar = progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        console=imported("rich.console").Console(stderr=True),
        redirect_stdout=False,
    )
    bar.add_task("")
    bar.start()
    return bar
