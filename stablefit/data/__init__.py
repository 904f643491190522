"""Users' files and the bundled exchange rates."""
