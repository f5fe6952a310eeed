"""All that a plugin implements, one contract a file, with the checks of what a stage returns."""
