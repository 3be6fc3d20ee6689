"""Users' own code: finding it, calling it, and knowing when it has changed."""
