"""Published tables to documents, and to the terminal."""
