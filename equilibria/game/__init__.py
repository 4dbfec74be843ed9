"""What a game is: its spaces, players and parameters, and how its payoffs are called."""
