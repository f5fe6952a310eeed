"""From a FASTA file to a library worth searching: predict, screen, and adapt to the runs."""
