"""Sets that polynomial inequalities describe, and exact formulas on them. It knows nothing of games."""
