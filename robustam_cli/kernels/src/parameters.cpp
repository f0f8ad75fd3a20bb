// The body of a parameter file: its checksum and its byte order.
#include "parameters.h"

#include <nanobind/stl/pair.h>

#include "bindings.h"

namespace {

uint32_t parameter_checksum(In<uint8_t> body, bool big_endian) {
  return DISPATCH(checksum)(body.data(), body.size() / 2, big_endian != kBigEndianHost);
}

// Rows first .. first + count - 1 as native floats, and whether all are in range.
std::pair<Out<float>, bool> unpack_floats(In<uint8_t> body, size_t first, size_t count, size_t dims,
                                          bool big_endian) {
  require(dims > 0 && first + count <= body.size() / 4 / dims, "the rows lie outside the body");
  std::vector<float> values(count * dims);
  const bool in_range = DISPATCH(copy_floats)(body.data() + 4 * first * dims, values.size(),
                                              big_endian != kBigEndianHost, values.data());
  return {to_numpy(std::move(values), {count, dims}), in_range};
}

}  // namespace

void bind_parameters(nb::module_& m) {
  m.attr("FEATURE_BITS") = kFeatureBits;
  // These two take about a microsecond on an utterance: less than it costs to hand over the GIL.
  m.def("parameter_checksum", parameter_checksum, "body"_a, "big_endian"_a);
  m.def("unpack_floats", unpack_floats, "body"_a, "first"_a, "count"_a, "dims"_a, "big_endian"_a);
}
