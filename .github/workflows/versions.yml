# CI runs the pinned libraries. This runs both ends of what pyproject.toml allows.
name: Versions
on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  demo:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - {python: "3.11", resolution: lowest-direct}
          - {python: "3.x", resolution: highest}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      # On a new Python, h5py may have no wheel yet.
      - run: sudo apt-get update -qq && sudo apt-get install -qq libhdf5-dev
      - run: python -m pip install uv
      - run: uv pip install --system --compile-bytecode --resolution ${{ matrix.resolution }} .
      - run: topomet init demo
      - run: topomet run demo/config.yaml
      - run: |
          topomet run demo/config.yaml --config "output={grid_format: zarr}"
      - run: topomet verify demo/results
