"""Tables of estimates, built once and then rendered for a terminal or as plain text, Markdown, CSV or LaTeX."""
