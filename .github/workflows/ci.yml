name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run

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
