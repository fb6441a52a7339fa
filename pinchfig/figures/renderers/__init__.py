"""The two renderers, which draw the same page with matplotlib and with pgfplots."""
