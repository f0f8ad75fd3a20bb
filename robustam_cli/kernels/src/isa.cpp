#include "isa.h"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bindings.h"

namespace {

// In the order of `Isa`.
std::vector<std::string> vector_paths() {
  std::vector<std::string> paths{"baseline"};
#ifdef ROBUSTAM_X86
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return paths;
  paths.push_back("avx2");
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512vl"))
    paths.push_back("avx512");
#endif
  return paths;
}

Isa chosen = Isa(vector_paths().size() - 1);

bool use_vector_path(const std::string& name) {
  const auto paths = vector_paths();
  const auto found = std::find(paths.begin(), paths.end(), name);
  if (found != paths.end()) chosen = Isa(found - paths.begin());
  return found != paths.end();
}

}  // namespace

Isa current_isa() { return chosen; }

void bind_isa(nb::module_& m) {
  m.def("vector_paths", vector_paths);
  m.def("vector_path", [] { return vector_paths()[int(chosen)]; });
  m.def("use_vector_path", use_vector_path, "name"_a);
}
