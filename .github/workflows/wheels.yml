name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - if: runner.os != 'Windows'
        run: scripts/wheel && mv target/wheels wheels
        env:
          MACOSX_DEPLOYMENT_TARGET: "11.0"
      - if: runner.os == 'Windows'
        uses: PyO3/maturin-action@v1
        with:
          args: --release --strip --out wheels
      - name: Make a first report
        run: |
          python -m pip install wheels/*.whl
          cd "$RUNNER_TEMP"
          goldenhour example every-model
          goldenhour run every-model/job.toml --out out
          test -s out/report.html
      - name: Test the package
        run: |
          python -m pip install pytest pandas geopandas
          python -m pytest python/tests/test_solving.py python/tests/test_bad_input.py
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.os }}
          path: wheels

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: wheel
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: wheels
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" wheels/* --draft --verify-tag --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
