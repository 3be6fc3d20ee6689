"""From users' files to an airspace and a demand."""
