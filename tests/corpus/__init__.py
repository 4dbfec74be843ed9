"""Games with answers that are known without the numeric search. `cases.py` has the whole table."""
