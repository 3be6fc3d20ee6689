"""One flight's way through the room that it is given."""
