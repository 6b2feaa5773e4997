name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          # The last is the default. .ci/newest-python finds the other.
          python-version: |
            3.15
            3.11

      - name: Everything
        if: runner.os == 'Linux'
        run: .ci/run

      # The tests that start servers stop and kill them with POSIX signals, so the desktops run the rest.
      - name: The README's command, with a real server
        if: runner.os != 'Linux'
        run: |
          python start.py
          python start.py report
      - name: The tests that start no server
        if: runner.os != 'Linux'
        env:
          PYTHONUTF8: "1"
          PYTHON: ${{ runner.os == 'Windows' && '.venv/Scripts/python' || '.venv/bin/python' }}
        run: |
          "$PYTHON" -m pip install --quiet -c constraints.txt -e '.[dev]'
          "$PYTHON" -m pytest --numprocesses auto --dist loadfile -m "not slow"
