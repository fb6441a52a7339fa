"""Tables, the manifest and figures. Nothing here computes a metric or prints."""
