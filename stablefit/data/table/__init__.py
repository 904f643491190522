"""The table that every reader returns, and the parsing of its cells."""
