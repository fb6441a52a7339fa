"""`python -m pinchfig`."""

from pinchfig.cli import main

if __name__ == "__main__":
    main()
