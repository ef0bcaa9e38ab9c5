"""Economic and emission dispatch of thermal units for one hour."""
