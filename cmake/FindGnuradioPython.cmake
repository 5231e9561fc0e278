# Sets URA_PYTHON, the interpreter that GNU Radio was built for, URA_GNURADIO_DIR, the folder that
# holds its package, and URA_PYTHON_DIR, the folder to install into. Picks the default prefix.

foreach(usual_name PYTHON_EXECUTABLE Python3_EXECUTABLE)
    if(${usual_name})
        set(ENV{URA_PYTHON} "${${usual_name}}")
    endif()
endforeach()
execute_process(COMMAND bash "${CMAKE_CURRENT_LIST_DIR}/find-python.sh"
    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
if(failed AND DEFINED ENV{URA_PYTHON})
    message(FATAL_ERROR "$ENV{URA_PYTHON} cannot import GNU Radio 3.10 or later. "
        "Run cmake -UPYTHON_EXECUTABLE -UPython3_EXECUTABLE to search for one that can.")
elseif(failed)
    message(FATAL_ERROR "No Python here imports GNU Radio 3.10 or later. Install GNU Radio, "
        "or name its interpreter with -DPYTHON_EXECUTABLE=...")
endif()
string(REPLACE "\n" ";" found "${found}")
list(GET found 0 URA_PYTHON)
list(GET found 1 URA_GNURADIO_DIR)

# Conda's and a source build's Companion look for blocks under their own prefix only.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND URA_GNURADIO_DIR MATCHES "^(.+)/lib[^/]*/python")
    if(NOT CMAKE_MATCH_1 STREQUAL "/usr")
        set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE "${CMAKE_MATCH_1}")
    endif()
endif()

set(GR_PYTHON_DIR "" CACHE STRING "Folder for the Python packages; empty to follow the prefix")
set(URA_PYTHON_DIR "${GR_PYTHON_DIR}")
if(NOT URA_PYTHON_DIR)
    execute_process(
        COMMAND "${URA_PYTHON}" "${CMAKE_CURRENT_LIST_DIR}/python_dir.py"
            "${CMAKE_INSTALL_PREFIX}" "${URA_GNURADIO_DIR}"
        OUTPUT_VARIABLE URA_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
message(STATUS "GNU Radio's Python: ${URA_PYTHON}")
message(STATUS "Prefix: ${CMAKE_INSTALL_PREFIX}, with Python packages in ${URA_PYTHON_DIR}")
