"""Many runs: their library, the passes over them, and where the work is done."""
