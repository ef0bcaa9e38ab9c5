"""A result as tables and charts, and those as a page, figures, LaTeX and CSV."""
