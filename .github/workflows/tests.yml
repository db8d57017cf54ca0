# The README's commands on Windows and macOS. On Linux, `bash .ci/run` does more.
name: Tests on Windows and macOS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.11", bin: .venv/Scripts }
          - { os: windows-latest, python: "3.14", bin: .venv/Scripts }
          - { os: macos-latest, python: "3.14", bin: .venv/bin }
          - { os: macos-15-intel, python: "3.13", bin: .venv/bin }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m venv .venv
      - run: ${{ matrix.bin }}/pip install -q -e ".[test,cluster]"
      - run: ${{ matrix.bin }}/cagesim run first-cage
      - run: ${{ matrix.bin }}/python -m pytest -n auto
      - run: ${{ matrix.bin }}/python -m pytest -n auto -m slow
