# conda env create --file envs/environment.yaml
# conda runs pip from this folder, so `..` is the checkout and pyproject.toml lists the packages.
name: mixphone
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --editable ..[g2p,dev]
