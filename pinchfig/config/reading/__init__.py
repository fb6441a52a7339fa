"""From what people type to checked values, keeping the place of each for error messages."""
