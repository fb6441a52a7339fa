"""Tables, the manifest and the folder. Nothing here computes a metric or prints."""
