"""Users' own functions: what they get, calling them, and checking what they return."""
