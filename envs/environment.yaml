# conda env create --file envs/environment.yaml, then pip install --no-deps . in that environment.
name: dynconn
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
