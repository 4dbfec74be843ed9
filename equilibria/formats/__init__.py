"""Games as files: Python source, scenarios, payoff tables and .nfg."""
