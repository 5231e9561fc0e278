# The simulated radio, a SoapySDR plugin. Builds alone, or as a part of gr-ura.
cmake_minimum_required(VERSION 3.16)
project(urasim LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER AND UNIX)
    enable_language(CXX)
    find_package(SoapySDR CONFIG QUIET)
endif()
if(NOT SoapySDR_FOUND)
    set(reason "The simulated radio needs a C++ compiler and SoapySDR's headers (libsoapysdr-dev)")
    if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
        message(FATAL_ERROR "${reason}")
    endif()
    message(STATUS "${reason}: leaving it out")
    return()
endif()

include(GNUInstallDirs)
add_library(urasim MODULE air.cpp controls.cpp profiles.cpp receive.cpp settings.cpp streams.cpp)
target_link_libraries(urasim PRIVATE SoapySDR)
target_compile_features(urasim PRIVATE cxx_std_17)
target_compile_options(urasim PRIVATE -O3 -Wall -Wextra)
# As one unit, it reads the standard headers once, and builds in half the time.
set_target_properties(urasim PROPERTIES CXX_VISIBILITY_PRESET hidden UNITY_BUILD ON)

set(modules "${CMAKE_INSTALL_LIBDIR}/SoapySDR/modules${SOAPY_SDR_ABI_VERSION}")
install(TARGETS urasim DESTINATION "${modules}")

# SoapySDR searches its own prefix, and /usr/local if that is /usr.
install(CODE "
    string(FIND \"${SoapySDR_DIR}\" \"\${CMAKE_INSTALL_PREFIX}/\" at)
    if(NOT at EQUAL 0 AND NOT (CMAKE_INSTALL_PREFIX STREQUAL \"/usr/local\"
                               AND \"${SoapySDR_DIR}\" MATCHES \"^/usr/\"))
        message(STATUS \"For SoapySDR to find the simulated radio: \"
                       \"export SOAPY_SDR_PLUGIN_PATH=\${CMAKE_INSTALL_PREFIX}/${modules}\")
    endif()
")
