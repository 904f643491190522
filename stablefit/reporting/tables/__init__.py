"""Tables of estimates, laid out once and written as text, Markdown, CSV or LaTeX."""
