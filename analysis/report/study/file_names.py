"""What the files of a study's figures are called."""

import re

from analysis.saved.study import Study

# A figure's files are named after its measure. These have shorter names.
_STEMS = {
    **{f"mean_{end}": end for end in ("tdc", "tdc_total", "fairness", "attempts")},
    **{f"share_{end}": end for end in ("first_try", "planned", "cancelled", "missed")},
    **{f"share_{end}": end for end in ("revoked", "displaced", "rerouted", "diverted")},
    **{f"{start}_tdc_total": start for start in ("worst_origin", "floor", "priority", "ordinary")},
    **{f"{start}_tdc_total": start for start in ("worst_operator", "worst_pairs", "best_pairs")},
    "p95_wait": "wait",
    "mean_distance_km": "distance",
    "cpu_seconds": "cpu",
    "recovery_steps": "recovery",
}


def stem_of(study: Study, measure: str) -> str:
    is_own = measure in study.info.get("own_measures", {})
    if is_own:
        return slug(f"own_{measure}")
    # A figure keeps its name, whatever its unit.
    in_steps = measure.removesuffix("_minutes")
    return slug(_STEMS.get(in_steps, in_steps))


def slug(name: str) -> str:
    return re.sub(r"[\W_]+", "-", name).strip("-")
