"""The physics: parameters, the room and its waveguide, and the ways to serve a user."""
