"""From schedules, counts and profiles to the process that makes a day's trips."""
