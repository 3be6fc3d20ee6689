"""Write the table of measures.md from the code's registry: python docs/reference/refresh.py"""

import re
from pathlib import Path

from analysis.measures.summary import MEASURES

PAGE = Path(__file__).with_name("measures.md")


def refreshed() -> str:
    """The page, with its table as the registry now has it."""
    lines = ["| measure | unit | definition |", "|---|---|---|"]
    for measure in MEASURES:
        mark = "" if measure.in_summarise else "†"
        unit = "share" if measure.unit.startswith("%") else measure.unit
        lines.append(f"| `{measure.name}`{mark} | {unit} | {measure.meaning} |")
    table = "\n".join(lines) + "\n"
    return re.sub(r"(?m)(^\|.*\n)+", lambda _: table, PAGE.read_text("utf-8"), count=1)


if __name__ == "__main__":
    PAGE.write_text(refreshed(), "utf-8")
