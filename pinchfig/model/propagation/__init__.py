"""From an antenna to a user: the link budget, the channel, and blockage."""
