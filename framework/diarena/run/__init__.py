"""One run through the stages."""
