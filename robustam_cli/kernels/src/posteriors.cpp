// Posteriors and paths as Python holds them.
#include <nanobind/stl/optional.h>

#include <algorithm>

#include "forward.h"

namespace {

struct Found : Outcome, Posteriors {
  int frames = 0;
};
struct FoundPath : Outcome, Path {};

std::vector<Link> to_links(const In<int32_t, 2>& links, const In<float>& log_probs) {
  require(links.shape(1) == 3 && log_probs.size() == links.shape(0), "malformed links");
  std::vector<Link> result(log_probs.size());
  for (size_t l = 0; l < result.size(); ++l)
    result[l] = {links(l, 0), links(l, 1), links(l, 2), log_probs(l)};
  return result;
}

Found forward_backward(const Mixtures& mixtures, const Topology& topology, const In<int32_t, 2>& links,
                       const In<float>& log_probs, const In<float, 2>& frames, const In<double>& beams,
                       size_t memory, bool viterbi, float least_posterior) {
  const std::vector<Link> graph = to_links(links, log_probs);
  Found result;
  result.frames = int(frames.shape(0));
  result.responsibilities.reserve(2 * frames.shape(0));
  static_cast<Outcome&>(result) =
      find_posteriors(mixtures, topology, {graph.data(), int(graph.size())}, frames,
                      {to_vector(beams), memory, viterbi, least_posterior}, 0, result);
  return result;
}

FoundPath best_path(const Mixtures& mixtures, const Topology& topology, const In<int32_t, 2>& links,
                    const In<float>& log_probs, const In<float, 2>& frames, const In<double>& beams,
                    size_t memory) {
  const std::vector<Link> graph = to_links(links, log_probs);
  FoundPath result;
  static_cast<Outcome&>(result) = find_path(mixtures, topology, {graph.data(), int(graph.size())}, frames,
                                            {to_vector(beams), memory, true, 0}, result);
  return result;
}

struct Weight {
  int32_t frame, component;
  float weight;
};

std::vector<Weight> by_frame(const Posteriors& posteriors) {
  std::vector<Weight> weights;
  const Buffer<Responsibility>& items = posteriors.responsibilities;
  for (auto first = items.begin(), end = first; first != items.end(); first = end) {
    while (end != items.end() && end->first_frame == first->first_frame) ++end;
    for (int t = 0; t < kBlock; ++t)
      for (auto item = first; item != end; ++item)
        if (item->frames >> t & 1)
          weights.push_back({item->first_frame + t, item->component, item->weights[t]});
  }
  return weights;
}

void add_to(const Found& posteriors, const In<float, 2>& frames, const In<int32_t>& component_gaussians,
            InOut<double>& occupancy, InOut<double, 2>& sums, InOut<double, 2>& squares,
            InOut<double>& component_counts, InOut<double>& transition_counts, InOut<double>& examples,
            const std::optional<In<int32_t>>& columns) {
  const char* mismatch = "the statistics belong to another model or utterance";
  const size_t width = frames.shape(1), dims = sums.shape(1);
  require(columns ? columns->size() == component_counts.size() && width >= dims : width == dims, mismatch);
  require(int(frames.shape(0)) == posteriors.frames && sums.size() == occupancy.size() * dims &&
              squares.size() == sums.size() && component_counts.size() == component_gaussians.size(),
          mismatch);
  for (const Responsibility& item : posteriors.responsibilities) {
    require(size_t(item.component) < component_counts.size() &&
                size_t(component_gaussians(item.component)) < occupancy.size(),
            mismatch);
    require(!columns || size_t((*columns)(item.component)) <= width - dims, mismatch);
  }
  DISPATCH(add_moments)(posteriors.responsibilities.data(), posteriors.responsibilities.size(), frames.data(),
                        int(width), columns ? columns->data() : nullptr,
                        {int(dims), component_gaussians.data(), occupancy.data(), sums.data(), squares.data(),
                         component_counts.data()});
  const auto add = [&](const Buffer<Count>& counts, InOut<double>& totals) {
    for (const Count& item : counts) {
      require(size_t(item.index) < totals.size(), mismatch);
      totals(item.index) += item.count;
    }
  };
  add(posteriors.transitions, transition_counts);
  add(posteriors.examples, examples);
}

// CMLLR's sums. For each class, block of `columns` and row i of the block, `products` holds the lower
// triangle of the sum of weight * precision[i] * z z', where z is the frame's block followed by a 1.
void add_cross_products(const Found& posteriors, const In<float, 2>& frames, const In<int32_t>& classes,
                        const In<float, 2>& precisions, const In<int32_t, 2>& columns,
                        InOut<double, 2>& products) {
  const char* mismatch = "the products belong to another model or utterance";
  const size_t dims = frames.shape(1), size = columns.shape(1), rows = columns.size();
  const size_t triangle = (size + 1) * (size + 2) / 2;
  require(int(frames.shape(0)) == posteriors.frames && precisions.shape(0) == classes.size() &&
              precisions.shape(1) == dims && products.shape(1) == rows * triangle,
          mismatch);
  const int32_t* column = columns.data();
  for (size_t i = 0; i < rows; ++i) require(size_t(column[i]) < dims, mismatch);
  std::vector<double> weights(products.shape(0) * rows), z(size + 1, 1.0), outer(triangle);
  std::vector<size_t> present;
  const std::vector<Weight> items = by_frame(posteriors);
  for (auto item = items.begin(); item != items.end(); present.clear()) {
    const int t = item->frame;
    for (; item != items.end() && item->frame == t; ++item) {
      require(
          size_t(item->component) < classes.size() && size_t(classes(item->component)) < products.shape(0),
          mismatch);
      const size_t own = classes(item->component);
      if (std::find(present.begin(), present.end(), own) == present.end()) {
        present.push_back(own);
        std::fill_n(&weights[own * rows], rows, 0.0);
      }
      const float* precision = &precisions(item->component, 0);
      for (size_t i = 0; i < rows; ++i)
        weights[own * rows + i] += double(item->weight) * precision[column[i]];
    }
    for (size_t first = 0; first < rows; first += size) {
      for (size_t i = 0; i < size; ++i) z[i] = frames(t, column[first + i]);
      for (size_t i = 0, k = 0; i <= size; ++i)
        for (size_t j = 0; j <= i; ++j) outer[k++] = z[i] * z[j];
      for (const size_t own : present)
        DISPATCH(add_outer)(&weights[own * rows + first], int(size), outer.data(), int(triangle),
                            &products(own, first * triangle));
    }
  }
}

template <typename Field>
auto column(Field Weight::* field) {
  return [field](const Found& posteriors) {
    std::vector<Field> values;
    for (const Weight& item : by_frame(posteriors)) values.push_back(item.*field);
    return to_numpy(std::move(values));
  };
}

}  // namespace

void bind_forward(nb::module_& m) {
  nb::class_<Outcome>(m, "Outcome")
      .def_ro("found", &Outcome::found)
      .def_ro("log_likelihood", &Outcome::log_likelihood)
      .def_ro("shortfall", &Outcome::shortfall)
      .def_ro("shortfall_frame", &Outcome::shortfall_frame)
      .def_ro("beam", &Outcome::beam)
      .def_prop_ro("doubtful", &Outcome::doubtful)
      .def_ro("fewest_frames", &Outcome::fewest_frames);
  nb::class_<Found, Outcome>(m, "Posteriors")
      .def("frames", column(&Weight::frame))
      .def("components", column(&Weight::component))
      .def("weights", column(&Weight::weight))
      .def("add_cross_products", add_cross_products, "frames"_a, "classes"_a, "precisions"_a, "columns"_a,
           "products"_a.noconvert(), WithoutGil())
      .def("add_to", add_to, "frames"_a, "component_gaussians"_a, "occupancy"_a.noconvert(),
           "sums"_a.noconvert(), "squares"_a.noconvert(), "component_counts"_a.noconvert(),
           "transition_counts"_a.noconvert(), "examples"_a.noconvert(), "columns"_a = nb::none(),
           WithoutGil());
  nb::class_<FoundPath, Outcome>(m, "Path")
      .def(
          "scores",
          [](const FoundPath& path) { return to_numpy(std::vector(path.scores.begin(), path.scores.end())); })
      .def("visits", [](const FoundPath& path) {
        std::vector<int32_t> rows;
        for (const Visit& v : path.visits) rows.insert(rows.end(), {v.link, v.position, v.start, v.end});
        return to_numpy(std::move(rows), {path.visits.size(), 4});
      });
  m.def("forward_backward", forward_backward, "mixtures"_a, "topology"_a, "links"_a, "log_probs"_a,
        "frames"_a, "beams"_a, "memory"_a, "viterbi"_a, "least_posterior"_a, WithoutGil());
  m.def("best_path", best_path, "mixtures"_a, "topology"_a, "links"_a, "log_probs"_a, "frames"_a, "beams"_a,
        "memory"_a, WithoutGil());
}
