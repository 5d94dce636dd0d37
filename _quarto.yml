project:
  type: book
book:
  output-file: book
bibliography: references.bib
