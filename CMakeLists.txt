cmake_minimum_required(VERSION 3.16)
project(gr-ura LANGUAGES NONE)

option(URA_INSTALL_DEPENDENCIES "Fetch and install the Python packages that the system lacks" ON)
option(URA_SIMULATED_RADIO "Build the simulated SoapySDR radio where SoapySDR is found" ON)

include(cmake/FindGnuradioPython.cmake)
include(cmake/PythonDependencies.cmake)

install(DIRECTORY python/ura gr-ura/gnuradio apps/ura_cli
    DESTINATION "${URA_PYTHON_DIR}"
    FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION share/gr-ura/examples PATTERN "__pycache__" EXCLUDE)

# Where they can be, these two paths are relative, so that the prefix can move.
get_filename_component(python_dir "${URA_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
if(IS_ABSOLUTE "${URA_PYTHON_DIR}")
    set(BIN_TO_PYTHON_DIR "${python_dir}")
    set(cli_to_prefix "${CMAKE_INSTALL_PREFIX}")
else()
    set(BIN_TO_PYTHON_DIR "../${URA_PYTHON_DIR}")
    file(RELATIVE_PATH cli_to_prefix "${python_dir}/ura_cli" "${CMAKE_INSTALL_PREFIX}")
endif()
file(WRITE "${PROJECT_BINARY_DIR}/prefix.txt" "${cli_to_prefix}\n")
install(FILES "${PROJECT_BINARY_DIR}/prefix.txt" DESTINATION "${URA_PYTHON_DIR}/ura_cli")
configure_file(cmake/ura.in bin/ura @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/bin/ura" DESTINATION bin)

if(URA_SIMULATED_RADIO)
    add_subdirectory(soapy)
endif()

configure_file(cmake/after_install.cmake.in after_install.cmake @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/after_install.cmake")
add_custom_target(uninstall
    COMMAND "${URA_PYTHON}" "${PROJECT_SOURCE_DIR}/cmake/uninstall.py"
        "${PROJECT_BINARY_DIR}/install_manifest.txt"
    VERBATIM)

enable_testing()
add_test(NAME doctor COMMAND "${URA_PYTHON}" -m ura_cli doctor)
add_test(NAME demo COMMAND "${URA_PYTHON}" -m ura_cli demo --json --frames 2
    --slots 4 --slot-bits 8 --slot-length 64 --users 2 --antennas 8 --snr-db 10)
set_tests_properties(demo PROPERTIES
    PASS_REGULAR_EXPRESSION "\"sent\": 4, \"missed\": 0, \"false\": 0")
set(test_path
    "${PROJECT_SOURCE_DIR}/python" "${PROJECT_SOURCE_DIR}/gr-ura" "${PROJECT_SOURCE_DIR}/apps"
    "${URA_DEPENDENCIES_DIR}" "${URA_GNURADIO_DIR}" $ENV{PYTHONPATH})
string(REPLACE ";" ":" test_path "${test_path}")
set_tests_properties(doctor demo PROPERTIES ENVIRONMENT "PYTHONPATH=${test_path}")
