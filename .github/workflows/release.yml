name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  licences-and-advisories:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: EmbarkStudios/cargo-deny-action@v2

  package:
    strategy:
      matrix:
        include:
          # A program runs only with a glibc as new as the one that it was built with.
          - { os: ubuntu-24.04, container: "rust:1-bookworm" }
          - { os: ubuntu-24.04-arm, container: "rust:1-bookworm" }
          - { os: macos-15-intel }
          - { os: macos-15 }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v4
      - run: scripts/package
      - name: The tag names the version
        run: test "$(target/release/kbs version)" = "kbs ${GITHUB_REF_NAME#v}"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          path: |
            target/dist/*.tar.gz
            target/dist/*.deb

  release:
    needs: [licences-and-advisories, package]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
          path: target/dist
      - name: Write the installers for all archives
        run: |
          repository=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY
          scripts/package --installers-only --homepage "$repository" \
            --base-url "$repository/releases/download/$GITHUB_REF_NAME"
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes target/dist/*
        env:
          GH_TOKEN: ${{ github.token }}
