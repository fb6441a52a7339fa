"""The records of an experiment, running it, and comparing results. It never sees YAML."""
