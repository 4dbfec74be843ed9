"""Populations that imitate what pays: the replicator dynamic of a finite game."""
