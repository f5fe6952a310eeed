"""From the stored results of all runs to the report, the statistics and the matrices."""
