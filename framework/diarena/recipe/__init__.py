"""Reading, resolving and overriding recipes."""
