"""When flights are asked for, and between which vertiports."""
