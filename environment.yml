# All that the MPI build needs, with no root:
#   micromamba create --file environment.yml && micromamba run --name goldenhour scripts/demo
name: goldenhour
channels:
  - conda-forge
  - nodefaults
dependencies:
  - rust>=1.95
  - c-compiler
  - cxx-compiler
  - make
  - pkg-config
  - libclang
  - clang
  - openmpi
  - hdf5=*=nompi_*
