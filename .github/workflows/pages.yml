# Publishes the course's web site. First choose Settings > Pages > Source: GitHub Actions.
name: Web site

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages
  cancel-in-progress: false

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12" # the browser's version, so the site's packages can be compiled in advance
      - run: python -m pip install --constraint requirements-dev.txt ".[site]"
      - name: Download Pyodide's release
        run: |
          version=$(python -c "from sirlab.course.site.packages import PYODIDE_VERSION as v; print(v)")
          curl --fail --location --silent --show-error --retry 3 --output "$RUNNER_TEMP/pyodide.tar.bz2" \
            "https://github.com/pyodide/pyodide/releases/download/$version/pyodide-$version.tar.bz2"
          tar --extract --file "$RUNNER_TEMP/pyodide.tar.bz2" --directory "$RUNNER_TEMP"
      - name: Build the site # add --solutions to publish them
        run: sirlab site "$RUNNER_TEMP/site" --pyodide "$RUNNER_TEMP/pyodide"
      - uses: actions/upload-pages-artifact@v3
        with:
          path: ${{ runner.temp }}/site

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.publish.outputs.page_url }}
    steps:
      - id: publish
        uses: actions/deploy-pages@v4
