"""`RawTable`, which every reader returns, and the parsing of its cells as numbers, dates or text."""
