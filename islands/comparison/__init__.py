"""Contenders side by side: `islands compare` runs them, and `islands pool` reads them."""
