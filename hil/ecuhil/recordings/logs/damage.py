"""What cannot be read in a log, and up to when the log is whole in spite of it."""

from dataclasses import dataclass

from ecuhil.recordings.logs.parse_results import (
    DamagedStretch,
    EarlyEnd,
    FreeText,
    LastRecord,
    UnknownName,
    WrongLength,
)

_MOST_LISTED = 10
# One unreadable line is one lost frame. Another within this time makes a damaged stretch.
_STRETCH_S = 1.0
# Before the first frame or after the last, this many lines of text may be a title or a trailer.
_MOST_TITLE_LINES = 10


@dataclass
class _BadLines:
    """Unreadable lines with no frame between them."""

    time: float
    frames_before: int
    lines: int = 0
    free_text: int = 0  # how many of the lines do not look like frames


class Damage:
    """Collects the unreadable entries of a log. Call `close` after the last one."""

    def __init__(self) -> None:
        self.skipped = 0  # lines or objects that cannot be read
        self.wrong_lengths = 0
        self.first_wrong_length = ""
        # From the first frame to the file's early end or first damaged stretch, if it has either.
        self.whole_until: float | None = None
        self._listed: list[str] = []
        self._early_end = ""
        self._run: _BadLines | None = None
        self._last_single_loss_s = -_STRETCH_S

    def add(self, why: str, place: str, time: float, frames_before: int) -> None:
        """`time` is that of the newest frame."""
        if isinstance(why, EarlyEnd | DamagedStretch):
            self._breaks_at(time)
        if isinstance(why, EarlyEnd):
            self._early_end = self._early_end or f"the file is cut off at {time:.3f} s: {why}"
            return
        self.skipped += 1
        if self.skipped <= _MOST_LISTED:
            self._listed.append(f"{place} is skipped: {why}")
        if isinstance(why, WrongLength):
            self.wrong_lengths += 1
            self.first_wrong_length = self.first_wrong_length or place
        elif not isinstance(why, UnknownName | LastRecord):
            if self._run and self._run.frames_before != frames_before:
                self.close(frames_before)
            self._run = self._run or _BadLines(time, frames_before)
            self._run.lines += 1
            self._run.free_text += isinstance(why, FreeText)

    def close(self, frames: int) -> None:
        """Decides whether the latest bad lines are a damaged stretch, after `frames` frames."""
        run, self._run = self._run, None
        if run is None:
            return
        at_an_end = run.frames_before in (0, frames)
        lost = run.lines - run.free_text * (at_an_end and run.free_text <= _MOST_TITLE_LINES)
        if not lost:
            return
        if run.time - self._last_single_loss_s < _STRETCH_S:
            self._breaks_at(self._last_single_loss_s)
        elif lost > 1:
            self._breaks_at(run.time)
        else:
            self._last_single_loss_s = run.time

    def warnings(self, unit: str) -> list[str]:
        found = list(self._listed)
        if self.skipped > len(found):
            found.append(f"{self.skipped - len(found)} more {unit}s are skipped")
        return [*found, self._early_end] if self._early_end else found

    def _breaks_at(self, time: float) -> None:
        self.whole_until = time if self.whole_until is None else min(self.whole_until, time)
