"""From files of corridors, in the forms that people keep them, to a network of sectors."""
