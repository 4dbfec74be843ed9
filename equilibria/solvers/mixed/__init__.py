"""Mixed equilibria of finite games: one of a large game, or all of a small one."""
