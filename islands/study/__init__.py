"""What the user asked for: settings, study files and paths, checked and turned into an archipelago."""
