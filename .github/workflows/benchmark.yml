# Run a suite, stop on a regression, and publish the report from the main branch.
# To use it in a plugin's repository, change SUITE and BASE, and install csbench by its git URL.
# Publishing needs GitHub Pages with "GitHub Actions" as its source.
name: benchmark

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  SUITE: quick
  BASE: .ci/quick

jobs:
  gate:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: pip install .
      - run: csbench run "$SUITE" --out results/new
      - name: Summarise
        run: |
          csbench report results/new --format md --out summary.md
          cat summary.md >> "$GITHUB_STEP_SUMMARY"
      - name: Gate
        shell: bash
        run: csbench compare "$BASE" results/new --no-time --format md | tee -a "$GITHUB_STEP_SUMMARY"
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: results
          path: results/new
      - run: mkdir site && cp results/new/report.html site/index.html
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site

  publish:
    if: github.event_name == 'push'
    needs: gate
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
