"""Games over time, by collocation: Miranda and Fackler, Applied Computational Economics and Finance."""
