"""`regions`: where in one or two parameters each case wins, or each regime holds."""
