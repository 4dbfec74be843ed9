"""Games in which one player commits first, and the others answer with their equilibrium."""
