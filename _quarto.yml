# The book's Quarto settings. A build adds the title and the chapters, and writes the result into
# the edition's source/, with analysis/book/render/assets/ as _style/.
project:
  type: book
  resources: [exhibits/, figures/, tables/, "*.ipynb"]

book:
  output-file: book
  # Quarto quotes this when it is run in a checkout. A build replaces it.
  chapters: ["index.qmd (run `mortbook build`, which writes the chapters and renders them)"]
  search: false # Its index cannot be loaded from a folder. A build adds a search of its own.

lang: en-GB
bibliography: references.bib
engine: markdown
execute:
  enabled: false

format:
  html:
    theme: [default, _style/quarto.scss]
    css: _style/exhibits.css
    html-math-method: mathml # MathJax would be fetched from the network.
    number-depth: 3
    toc-title: On this page
    toc-expand: true
  typst:
    citeproc: true
    template: _style/quarto.typ
    filters:
      - at: pre-ast
        path: _style/quarto-pdf.lua
