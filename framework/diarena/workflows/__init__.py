"""The public functions behind the commands: files in, files and tables out."""
