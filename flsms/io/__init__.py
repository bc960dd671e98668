"""Files: one module or folder for each format."""
