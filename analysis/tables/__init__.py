"""The tables of a run and of a study, in memory."""
