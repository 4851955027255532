"""Times as a crew reads them."""

from dataclasses import dataclass

DAY_S = 86_400


@dataclass(frozen=True)
class Clock:
    start_s: int | None = None  # after midnight, at the first take-off; None counts from there

    def __call__(self, after_s: float) -> str:
        return self._text(round(after_s), with_seconds=True)

    def minute(self, after_s: float) -> str:
        return self._text(round(after_s), with_seconds=False)

    def span(self, first_s: float, last_s: float) -> str:
        is_later = self.start_s is not None and self.day(last_s) > 1
        day = f" on day {self.day(last_s)}" if is_later else ""
        return f"from {self.minute(first_s)} to {self.minute(last_s)}{day}"

    def day(self, after_s: float) -> int:
        return 1 + ((self.start_s or 0) + round(after_s)) // DAY_S

    def _text(self, after_s: int, with_seconds: bool) -> str:
        time_s = after_s if self.start_s is None else (self.start_s + after_s) % DAY_S
        text = f"{time_s // 3600:02d}:{time_s // 60 % 60:02d}"
        return f"{text}:{time_s % 60:02d}" if with_seconds else text
