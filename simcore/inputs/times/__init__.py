"""Times, dates and periods, in one cell or spread over several columns."""
