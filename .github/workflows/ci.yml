name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # This installs every engine, with Singular and Yacas.
      - run: bash .ci/run

  # Some tests need a POSIX shell, signals or /dev/full, so these systems run the part that concerns engines.
  engines:
    strategy:
      fail-fast: false
      matrix:
        # Singular has no native Windows build. Yacas comes from Debian, so only the Linux job has it.
        include:
          - os: macos-latest
            absent: yacas
          - os: windows-latest
            absent: singular,yacas
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      AFIM_REQUIRE_ENGINES: "1"
      AFIM_ABSENT_ENGINES: ${{ matrix.absent }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: r-lib/actions/setup-r@v2
      - run: Rscript -e 'install.packages("gmp"); library(gmp)'
      - if: runner.os == 'macOS'
        run: |
          brew install maxima octave singular
          octave-cli --eval "pkg install -forge symbolic"
      # Octave's Windows installer includes the symbolic package. afim must find both programs by itself.
      - if: runner.os == 'Windows'
        run: choco install --yes --no-progress maxima octave
      - run: pip install --constraint constraints.txt ".[all,test]"
      - run: afim backends --test
      - if: ${{ !cancelled() }}
        run: afim sweep --random 50 --backends all,r --timeout 600 -o sweep.jsonl
      - if: ${{ !cancelled() }}
        run: pytest -n auto --dist loadgroup -m "not slow" tests/conformance tests/validation/comparison tests/display
