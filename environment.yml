# fsi-nsch on conda-forge's DOLFINx. In the checkout:
#   conda env create -f environment.yml
#   conda activate fsi-nsch
name: fsi-nsch
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - mpich
  - c-compiler
  # The ranges are those of pyproject.toml.
  - cloudpickle>=3.1,<4
  - contourpy>=1.4,<2
  - cyclopts>=4.25,<6
  - jinja2>=3.1,<4
  - matplotlib-base>=3.11,<4
  - numpy>=2.5,<3
  - pint>=0.26,<1
  - pydantic>=2.14,<3
  - pyvista>=0.49,<1
  - rich>=15
  - scipy>=1.18,<2
  - threadpoolctl>=3.7,<4
  # These run the tests.
  - hypothesis>=6.170
  - pytest>=9.1
  - pytest-xdist>=3.8
  - pip
  - pip:
      # The placeholder keeps pip from installing the DOLFINx wheel over conda's DOLFINx.
      - ./tools/own-dolfinx
      - --editable .
