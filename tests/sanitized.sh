#!/usr/bin/env bash
# Builds the core with AddressSanitizer and UndefinedBehaviorSanitizer, and runs its tests. It needs Linux and GCC.
# The installed core stays as it is. Arguments go to pytest, in place of the list of tests.
#
#   tests/sanitized.sh [TEST...]
set -euo pipefail
cd "$(dirname "$0")/.."
build=build/sanitized
core_tests=(
  tests/kernels
  tests/search
  tests/features/test_{frontend,parameters,qualifiers}.py
  tests/hmm/test_mmf.py
  tests/adaptation/test_linear.py
  tests/growth/test_measures.py
)

# With no build type, nanobind and CMake add no flags that would override the sanitisers'.
cmake -S . -B $build -G Ninja --log-level=WARNING -DROBUSTAM_SANITIZE=ON -DCMAKE_BUILD_TYPE=None \
  -DPython_EXECUTABLE="$(command -v python)" -Dnanobind_DIR="$(python -m nanobind --cmake_dir)"
cmake --build $build

# Python is not instrumented, so the run time must be loaded first, and libstdc++ with it for exceptions.
# Python frees little as it ends, so leaks are not sought. A report goes to the true standard error.
LD_PRELOAD="$("${CXX:-c++}" -print-file-name=libasan.so) $("${CXX:-c++}" -print-file-name=libstdc++.so)" \
ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
  python -m pytest -q -p support.sanitized --capture=sys "${@:-${core_tests[@]}}"
