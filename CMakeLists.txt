cmake_minimum_required(VERSION 3.18)
project(robustam LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 COMPONENTS Interpreter Development.Module REQUIRED)
find_package(nanobind CONFIG REQUIRED)

# `tests/sanitized.sh` sets this.
set(ROBUSTAM_SANITIZE "" CACHE STRING "What to check at run time, as -fsanitize takes it")
if(ROBUSTAM_SANITIZE)
  add_compile_options(-fsanitize=${ROBUSTAM_SANITIZE} -fno-sanitize-recover=all -O1 -g1 -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${ROBUSTAM_SANITIZE})
endif()

set(SOURCES ${CMAKE_CURRENT_SOURCE_DIR}/robustam_cli/kernels/src)
file(GLOB SCALAR_SOURCES CONFIGURE_DEPENDS ${SOURCES}/*.cpp)
file(GLOB VECTOR_SOURCES CONFIGURE_DEPENDS ${SOURCES}/vector/*.cpp)
nanobind_add_module(_core NOMINSIZE NOSTRIP ${SCALAR_SOURCES})
target_compile_options(_core PRIVATE -Wall -Wextra -fno-math-errno)

if(ROBUSTAM_SANITIZE)  # Most of the time goes on these. Elsewhere they would defeat ccache.
  target_precompile_headers(_core PRIVATE ${SOURCES}/bindings.h <algorithm> <cmath> <optional> <string>)
endif()

# The vector kernels are compiled once for each instruction set, and chosen at run time.
function(add_vector_path isa lanes)
  add_library(${isa} OBJECT ${VECTOR_SOURCES})
  set_target_properties(${isa} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_definitions(${isa} PRIVATE ISA=${isa} LANES=${lanes})
  target_compile_options(${isa} PRIVATE -Wall -Wextra -fno-math-errno -ffp-contract=fast ${ARGN})
  target_link_libraries(_core PRIVATE ${isa})
endfunction()

add_vector_path(baseline 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_vector_path(avx2 8 -mavx2 -mfma)
  add_vector_path(avx512 16 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma)
  target_compile_definitions(_core PRIVATE ROBUSTAM_X86)
endif()

install(TARGETS _core LIBRARY DESTINATION robustam_cli/kernels)

# `robustam demo` needs the samples. An editable install finds them in the checkout.
if(NOT SKBUILD_STATE STREQUAL "editable")
  install(DIRECTORY data_samples DESTINATION robustam_cli PATTERN "*.py" EXCLUDE PATTERN "__pycache__" EXCLUDE)
endif()
