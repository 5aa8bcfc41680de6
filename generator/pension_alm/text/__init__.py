"""Text in and out: reading a file as text, and writing numbers for people and for files."""
