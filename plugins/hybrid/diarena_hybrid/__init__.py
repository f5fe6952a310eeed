"""Our own methods, which neither paper has."""
