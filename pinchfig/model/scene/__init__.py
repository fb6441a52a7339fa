"""Where things are: the room, the guides, and the users' areas."""
