# conda env create --file environment.yml && conda activate mortbook
name: mortbook
channels:
  - conda-forge
dependencies:
  - python=3.11
  - quarto>=1.9
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .[dev]
