"""The algorithms, one to a module. `dispatch` chooses among them."""
