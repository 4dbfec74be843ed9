"""Games with chance, hidden decisions or equations, rewritten as ordinary games. Nothing is searched here."""
