#!/usr/bin/env bash
# Builds the core with sanitisers, and runs its tests. It needs Linux. The installed core stays as it is.
# Further arguments go to pytest, in place of the list of tests.
#
#   tests/sanitized.sh memory [TEST...]     GCC, with AddressSanitizer and UndefinedBehaviorSanitizer
#   tests/sanitized.sh threads [TEST...]    Clang and libc++, as on macOS, with ThreadSanitizer
set -euo pipefail
cd "$(dirname "$0")/.."
kind=${1:-}

# Python is not instrumented, so the run time must be loaded first, and the C++ library with it for exceptions.
case $kind in
memory)
  compiler=g++ flags='' checks=address,undefined,float-cast-overflow
  libraries=(libasan.so libstdc++.so)
  tests=(
    tests/kernels
    tests/search
    tests/passes/test_in_core.py
    tests/corpus/test_plain_mlf.py
    tests/features/test_{frontend,known_forms,parameters,qualifiers}.py
    tests/hmm/test_{mmf,scorer}.py
    tests/adaptation/test_linear.py
    tests/alignment/test_boundaries.py::test_{the_core_finds_the_medians_over_all_segmentations,a_tight_clip_keeps_its_ends_and_no_pause_is_short}
    tests/growth/test_measures.py
    --ignore tests/kernels/test_threads.py
  )
  ;;
threads)
  compiler=clang++ flags=-stdlib=libc++ checks=thread
  libraries=(libtsan.so libc++abi.so.1)  # GCC's run time, since Clang's crashes when it is preloaded
  tests=(tests/kernels/test_{threads,numbers}.py tests/passes/test_{batches,in_core}.py)
  ;;
*)
  echo "usage: $0 memory|threads [TEST...]" >&2
  exit 2
  ;;
esac
shift
build=build/sanitized-$kind

# With no build type, nanobind and CMake add no flags that would override the sanitisers'.
cmake -S . -B "$build" -G Ninja --log-level=WARNING -DROBUSTAM_SANITIZE=$checks -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_CXX_COMPILER=$compiler -DCMAKE_CXX_FLAGS="$flags" \
  -DPython_EXECUTABLE="$(command -v python)" -Dnanobind_DIR="$(python -m nanobind --cmake_dir)"
cmake --build "$build"

# Python frees little as it ends, so leaks are not sought. A report goes to the true standard error.
preload=$(for library in "${libraries[@]}"; do g++ -print-file-name="$library"; done | paste -sd ' ')
env LD_PRELOAD="$preload" SANITIZED_CORE="$build" OPENBLAS_NUM_THREADS=1 \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
  TSAN_OPTIONS="halt_on_error=1:suppressions=$PWD/tests/sanitized.supp" \
  python -m pytest -q -p support.sanitized --capture=sys "${@:-${tests[@]}}"
