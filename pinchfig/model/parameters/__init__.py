"""The parameters: their declarations, and the settings that a config gives them."""
