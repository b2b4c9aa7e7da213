name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest]
        python: ["3.11", "3.12", "3.13", "3.14"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install -e ".[test]"
      - run: python tests/default_path.py
      - run: pytest -n 2

  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run

  release-wheel:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip wheel --no-deps --wheel-dir dist .
        env:
          NBPR_TARGETS: all
      - uses: actions/upload-artifact@v4
        with:
          name: wheel
          path: dist/*.whl

  release-wheel-needs-no-compiler:
    needs: release-wheel
    runs-on: ${{ matrix.system }}
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest]
    env:
      NUMBA_DISABLE_JIT: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: wheel
      - run: pip install "$(ls nbpr-*.whl)[files]"
        shell: bash
      - run: python tests/default_path.py
      - run: python tests/user_path.py nbpr

  speed:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install asv virtualenv
      # asv looks for the branch that its configuration names.
      - run: git branch main origin/main && asv machine --yes
      # Shared runners are noisy, so only a large change in a repeatable figure fails the job.
      - run: asv continuous --factor 1.5 --bench '^(?!.*Racy)' --split --show-stderr origin/${{ github.base_ref }} HEAD
      - if: ${{ !cancelled() }}
        continue-on-error: true
        run: asv continuous --factor 1.5 --bench Racy --split --show-stderr origin/${{ github.base_ref }} HEAD
