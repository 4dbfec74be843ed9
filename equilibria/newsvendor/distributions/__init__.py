"""The distributions behind every demand, and their sums."""
