"""Small pieces that every layer may use: neutral charts and tables, Arrow columns, phrases and signals."""
