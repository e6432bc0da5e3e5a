"""Published tables to the sections of a document."""
