"""Numbers that carry their formulas through unchanged code, and the conditions of each branch taken."""
