"""Who serves whom: the regions and borders that the deterministic engines integrate over."""
