"""The stages that belong to no engine."""
