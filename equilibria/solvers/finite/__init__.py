"""Pure equilibria of finite games."""
