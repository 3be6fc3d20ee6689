"""Steps as times of day."""

from datetime import datetime, timedelta


def clock_time(step: float, step_minutes: float, start: str | None = None) -> str:
    """When a step begins. `start` is run.json's date and time of step 0, if the demand had one.

    Without it, hours count on past 24, and a time before step 0 is negative.
    """
    seconds = round(step * step_minutes * 60)
    shows_seconds = step_minutes % 1 != 0
    if start:
        moment = datetime.fromisoformat(start) + timedelta(seconds=seconds)
        return moment.strftime("%Y-%m-%d %H:%M:%S" if shows_seconds else "%Y-%m-%d %H:%M")
    minutes, second = divmod(abs(seconds), 60)
    time = f"{'−' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{time}:{second:02}" if shows_seconds else time
