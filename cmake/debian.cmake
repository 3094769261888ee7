# `cpack` makes a .deb. Configure with -DCMAKE_INSTALL_PREFIX=/usr for Debian's layout.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PACKAGE_CONTACT "The gr-kite authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio link that needs no code rate")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Rate-compatible LDPC codes with incremental redundancy, burst modems,
blocks for GNU Radio Companion, and the gr_kite command.")
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_STRIP_FILES ON)

# The Python modules that ./run installs are the ones that the package needs.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/packages.txt)
file(READ ${PROJECT_SOURCE_DIR}/packages.txt packages)
string(REGEX MATCH "\n.run]\n[^[]*" packages "${packages}")
string(REGEX MATCHALL "python3-[^\n]+" modules "${packages}")
list(REMOVE_ITEM modules python3-dev)
list(JOIN modules ", " modules)

# dpkg-shlibdeps adds the libraries. The bindings fit one minor version of Python.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10), python3 (>= 3.${Python_VERSION_MINOR}), \
python3 (<< 3.${next_minor}), ${modules}")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "bash-completion, gir1.2-gtk-3.0, gnuradio-dev, iproute2, \
libasound2-plugins")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libhamlib-utils, openmpi-bin, python3-mpi4py, soapysdr-module-all, uhd-host")

# Python's caches would keep the folder, which would then still import.
file(GENERATE OUTPUT debian/prerm CONTENT "#!/bin/sh\nset -e
find '${full_python_dir}/gnuradio/kite' -name __pycache__ -prune -exec rm -r {} +\n")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
