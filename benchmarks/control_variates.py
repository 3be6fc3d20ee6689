"""What control variates gain on real days, and how often their intervals hold.

python -m benchmarks.control_variates FOLDER

The days are kept in that folder. Coverage takes samples of 30 of them, whose true mean is that of
all, once the controls are centred on all.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import t

from analysis.measures.control_variates import controlled_means
from faircoplan import run_study
from simcore.scenario_file import ScenarioFile
from simcore.study.controls import of_demand, of_inputs
from simcore.study.workers.jobs import DayBuilder

STUDIES = {
    "forecast": ("runs/forecast.toml", {}, [40, 50, 60]),
    "plain": (None, {"hours": 2, "study.replications": 150}, [36, 55]),
}
MEASURES = ["mean_tdc_total", "share_served_at_once", "p95_wait"]
SAMPLES, DAYS = 1000, 30


def controls_of(file: str | None, keys: dict[str, object], count: int) -> np.ndarray:
    sampler, days = ScenarioFile.read(file, keys).sampler(), DayBuilder()
    rows = (
        of_demand(days.build(sampler.scenario(n), {})) | of_inputs(sampler, n) for n in range(count)
    )
    return pl.DataFrame(rows).to_numpy()


def plain_half(values: np.ndarray) -> np.ndarray:
    return t.ppf(0.975, len(values) - 1) * values.std(axis=0, ddof=1) / len(values) ** 0.5


def row(name: str, values: np.ndarray, controls: np.ndarray) -> str:
    gain = (plain_half(values)[0] / controlled_means(values, controls)[1][0]) ** 2
    random, truth = np.random.default_rng(0), values.mean(axis=0)
    controls, held, gains = controls - controls.mean(axis=0), [], []
    for days in random.integers(len(values), size=(SAMPLES, DAYS)):
        plain = values[days].mean(axis=0), plain_half(values[days])
        found = controlled_means(values[days], controls[days]) or plain
        held.append([abs(mean - truth) <= half for mean, half in (found, plain)])
        gains.append((plain[1][0] / found[1][0]) ** 2)
    shares = " | ".join(f"{one:.1%} ({other:.1%})" for one, other in np.mean(held, axis=0).T)
    return f"| {name} | {len(values)} | {gain:.1f} | {np.median(gains):.1f} | {shares} |"


def main(folder: Path) -> None:
    print(f"| study | days | gain | at {DAYS} days | {' | '.join(MEASURES)} |\n{'|---' * 7}|")
    for name, (file, keys, rates) in STUDIES.items():
        study = run_study(file, keys, sweep={"demand.rate": rates}, out=folder / name)
        for (rate,), days in study.days.group_by("demand.rate", maintain_order=True):
            scenario = {key: keys[key] for key in keys.keys() & {"hours"}} | {"demand.rate": rate}
            controls = controls_of(file, scenario, days.height)
            print(row(f"{name} at {rate}", days[MEASURES].to_numpy().astype(float), controls))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
