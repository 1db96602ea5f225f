# Builds and tries the Linux wheel. For a tag such as v0.1.0, it also drafts a release that holds
# it. Nothing goes to a package index.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Build
        run: make wheel
      - name: Check the tag, the size and the licences
        run: |
          .venv/bin/python .ci/check_wheel.py
          ls dist/flustan-*-manylinux_2_17_x86_64.whl
      - name: Check that the version is the tag's
        if: github.ref_type == 'tag'
        run: ls dist/flustan-"${GITHUB_REF_NAME#v}"-*.whl
      - name: Fit every model with no compiler and no network
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq bubblewrap
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0  # or bwrap cannot start
          .ci/fresh-installs 3.11:highest:wheel 3.14:highest:wheel
      - uses: actions/upload-artifact@v4
        with:
          name: wheel
          path: dist/*.whl
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: wheel
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: wheel
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes ./*.whl
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
