# `make` fetches the Python packages that GNU Radio's interpreter lacks into URA_DEPENDENCIES_DIR,
# and `make install` puts them beside gr-ura's own, so `make uninstall` removes them too.

set(URA_DEPENDENCIES_DIR "${PROJECT_BINARY_DIR}/python-dependencies")
if(URA_INSTALL_DEPENDENCIES)
    set(script "${CMAKE_CURRENT_LIST_DIR}/fetch_dependencies.py")
    set(fetched "${URA_DEPENDENCIES_DIR}.stamp")
    add_custom_command(OUTPUT "${fetched}"
        COMMAND "${URA_PYTHON}" "${script}" "${PROJECT_SOURCE_DIR}/pyproject.toml"
            "${URA_DEPENDENCIES_DIR}" "${URA_GNURADIO_DIR}"
        COMMAND "${CMAKE_COMMAND}" -E touch "${fetched}"
        DEPENDS "${script}" "${PROJECT_SOURCE_DIR}/pyproject.toml"
        COMMENT "Looking for the Python packages that gr-ura needs"
        VERBATIM)
    add_custom_target(python_dependencies ALL DEPENDS "${fetched}")
    install(DIRECTORY "${URA_DEPENDENCIES_DIR}/" DESTINATION "${URA_PYTHON_DIR}"
        USE_SOURCE_PERMISSIONS MESSAGE_NEVER PATTERN "__pycache__" EXCLUDE)
endif()
