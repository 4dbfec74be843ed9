"""The source papers, computed afresh: what `equilibria reproduce` prints."""
