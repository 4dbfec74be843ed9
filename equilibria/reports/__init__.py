"""One document from the other answers. Nothing is solved here."""
