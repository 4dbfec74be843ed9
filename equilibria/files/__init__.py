"""Files and spreadsheets, in and out. Every input file is read here, and nothing here knows of games."""
