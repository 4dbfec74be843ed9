"""Games with an interval: `survey` settles a batch of plain ones, and `search` takes those that it leaves in doubt."""
