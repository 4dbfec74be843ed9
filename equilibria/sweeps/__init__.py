"""One game solved for many parameter sets, on one core or many."""
