"""What a reviewer needs to run a benchmark again, and the checks when they do."""
