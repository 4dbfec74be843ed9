"""Numbers that stand for whole boxes of decisions, and carry bounds through unchanged NumPy code."""
