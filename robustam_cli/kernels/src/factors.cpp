#include "factors.h"

#include "bindings.h"

namespace {

Out<float> principal_loadings(const In<float, 3>& matrices) {
  const size_t count = matrices.shape(0), rows = matrices.shape(1), columns = matrices.shape(2);
  std::vector<float> loadings(count * rows * rows), work(kMostLanes * rows * (columns + rows + 1));
  {
    Unlocked release;
    DISPATCH(principal_loadings)(matrices.data(), count, int(rows), int(columns), work.data(),
                                 loadings.data());
  }
  return to_numpy(std::move(loadings), {count, rows, rows});
}

}  // namespace

void bind_factors(nb::module_& m) { m.def("principal_loadings", principal_loadings, "matrices"_a); }
