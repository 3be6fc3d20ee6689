"""From a run's steps to clock times."""

from datetime import datetime, timedelta

from analysis.saved.run import Run


class Clock:
    """Step 0 is a midnight, which has a date only if the run's input had dates."""

    def __init__(self, run: Run) -> None:
        self.step_seconds: float = run.scenario["step_minutes"] * 60
        start = run.info.get("start")
        self.start = datetime.fromisoformat(start) if start else None

    def time(self, step: int, separator: str = "T") -> str:
        """An ISO date and time, or without a date a time of day that counts on past 24:00."""
        seconds = round(step * self.step_seconds)
        if self.start is None:
            return hours_minutes_seconds(seconds)
        return (self.start + timedelta(seconds=seconds)).isoformat(separator)

    def minutes(self, steps: float) -> float:
        return round(steps * self.step_seconds / 60, 6)


def hours_minutes_seconds(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
