"""The planners that Fair-CoPlan is measured against."""
