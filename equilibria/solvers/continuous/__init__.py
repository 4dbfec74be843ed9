"""Games with an interval: `scale`, `propose`, `verify` and `describe`, which `search` runs in that order."""
