"""Users' own Python files: running them, and sending their functions to workers."""
