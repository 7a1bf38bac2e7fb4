name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.system }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest, macos-15-intel]
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install
        id: install
        run: python tasks.py install
      - name: Demo
        run: python tasks.py demo
      # A runner has no ../shared, and may have no Chromium or R. Under CI=true the tests that need
      # them would fail. This way they skip, and pytest lists each with its reason.
      - name: Tests
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        shell: bash
        run: CI=false python tasks.py test
