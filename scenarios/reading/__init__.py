"""Users' files as they really save them: encodings, delimited tables and numbers."""
