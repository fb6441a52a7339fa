"""What is drawn: charts, floor plans and schematics, each as the panels of a scene."""
