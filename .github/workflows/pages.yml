# Publishes the site and the PDF on the gh-pages branch. See docs/publishing.md.
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: write

concurrency:
  group: pages
  cancel-in-progress: true

jobs:
  publish:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install TeX
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends texlive-xetex texlive-latex-extra \
            texlive-fonts-recommended fonts-freefont-otf latexmk tex-gyre poppler-utils
      - name: Build
        run: |
          make dev book pdf
          .venv/bin/pytest tests/browser/test_pdf.py
          cp _build/latex/counting-inspections.pdf _build/html/
      # A branch and not an artifact, because Colab opens notebooks only from a branch.
      - name: Publish
        run: |
          .venv/bin/pip install ghp-import==2.1.0
          git config user.name "github-actions[bot]"
          git config user.email "github-actions[bot]@users.noreply.github.com"
          .venv/bin/ghp-import --no-jekyll --no-history --push --force _build/html
