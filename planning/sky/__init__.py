"""The airspace, the flights that ask for it, and the plans filed in it."""
