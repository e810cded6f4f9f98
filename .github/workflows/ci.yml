name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          # The script installs from this clone's git URL, which needs its history.
          fetch-depth: 0
      # The script tries the oldest and the newest on the path. The last one is `python3`.
      - uses: actions/setup-python@v7
        with:
          python-version: |
            3.10
            3.13
            3.11
      # For Ipopt's executable.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
