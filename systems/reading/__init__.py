"""Users' files: from bytes to text, to cells, to named columns and numbers."""
