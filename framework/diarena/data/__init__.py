"""Arrays and their invariants. Nothing here reads or writes a file."""
