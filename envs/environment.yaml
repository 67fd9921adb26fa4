# micromamba create --file envs/environment.yaml, then `pip install --no-deps .` in that environment.
# `snakemake --sdm conda` runs its jobs in one like it, with the dynconn that read the rules.
name: dynconn
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - arviz-stats >=0.8
  - basemap-data >=2
  - cftime >=1.6.4
  - edfio >=0.4.10
  - filelock >=3.16
  - h5py >=3.12
  - jinja2 >=3.1
  - lazy-loader >=0.4
  - matplotlib-base >=3.10
  - mne-base >=1.13
  - netcdf4 >=1.7.2
  - numba >=0.61.2
  - numpy >=2.2.6
  - openpyxl >=3.1
  - pandas >=2.2.3
  - pillow >=11
  - psutil >=6
  - pydantic >=2.11
  - pymatreader >=1.1
  - pyyaml >=6.0.2
  - rdata >=1.0
  - requests >=2.32.2
  - rich >=13.9
  - scikit-learn >=1.6
  - scipy >=1.15
  - tqdm >=4.67
  - urllib3 >=2.2.2
  - xarray >=2025.7.1
  - immutables  # Snakemake's, of which PyPI lacks some wheels
  - pip
  - pip:  # not found on conda-forge, or not new enough
      - curryreader>=0.1.2
      - neo>=0.14.6,<0.15
      - pyxdf>=1.17.5
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.6.1; sys_platform == 'linux'
