"""The system: its parameters and units, its link budget, and who serves whom."""
