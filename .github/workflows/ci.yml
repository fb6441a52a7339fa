name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.13", "3.15"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install TeX, so that the pgfplots tests run
        run: sudo apt-get update && sudo apt-get install -y --no-install-recommends texlive-latex-recommended texlive-pictures texlive-lang-european poppler-utils
      - if: matrix.python != '3.15'
        run: .ci/run
      # The lint packages need a NumPy that has no wheel for this Python.
      - if: matrix.python == '3.15'
        run: make test test-slow
      - if: matrix.python == '3.11'
        run: make test-oldest

  # The README's commands for systems without make, and the quick tests.
  elsewhere:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install --editable ".[test]"
      - run: python -m pinchfig check configs configs/examples
      - run: python -m pinchfig run configs
      - run: python -m pinchfig plot configs
      - run: python -m pytest --quiet --numprocesses auto -rs -m "not slow"
