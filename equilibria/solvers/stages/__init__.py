"""Games in stages, by backward induction: a stage is a game whose payoffs come from the stages after it."""
