"""The result folder: writing it safely, and opening it again."""
