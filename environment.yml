# conda env create --file environment.yml && conda activate mortbook
name: mortbook
channels:
  - conda-forge
dependencies:
  - python=3.11
  - quarto>=1.9
  - dart-sass<2 # Quarto 1.9 and 1.10 cannot compile their themes with Dart Sass 2
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .[dev]
