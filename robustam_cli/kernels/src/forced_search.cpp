// Forced searches of a batch of utterances, with the GIL released once for them all.
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "found.h"

namespace {

using Task = std::tuple<const Mixtures*, const Graph*, In<float, 2>>;

class ForcedSearch {
 public:
  ForcedSearch(const Topology& topology, std::vector<double> beams, size_t memory, float least_posterior)
      : topology_(topology), plan_{std::move(beams), memory, least_posterior} {}

  std::vector<FoundPosteriors> posteriors(const std::vector<Task>& tasks, bool viterbi) const {
    return each<FoundPosteriors>(
        tasks, [&](const Mixtures& mixtures, const Graph& graph, Frames frames, FoundPosteriors& found) {
          found.frames = int(frames.count);
          found.responsibilities.reserve(
              std::min<size_t>(2 * frames.count, frames.count / 2 * mixtures.most_components) +
              mixtures.most_components);
          found.transitions.reserve(8 * graph.links.size()), found.examples.reserve(2 * graph.links.size());
          static_cast<Outcome&>(found) =
              find_posteriors(mixtures, topology_, graph, frames, plan_, viterbi, found);
          found.sort_into_stripes();
        });
  }

  std::vector<FoundPath> paths(const std::vector<Task>& tasks) const {
    return each<FoundPath>(tasks, [&](const Mixtures& mixtures, const Graph& graph, Frames frames,
                                      FoundPath& found) { find(mixtures, graph, frames, found); });
  }

  FoundPath path_with(const Mixtures& mixtures, const Graph& graph, const In<float, 2>& frames,
                      const In<float, 2>& given) const {
    FoundPath found;
    find(mixtures, graph, Frames(frames, given), found);
    return found;
  }

 private:
  void find(const Mixtures& mixtures, const Graph& graph, Frames frames, FoundPath& found) const {
    found.links = graph.links;
    found.visits.reserve(4 * graph.links.size()), found.scores.reserve(4 * graph.links.size());
    static_cast<Outcome&>(found) = find_path(mixtures, topology_, graph, frames, plan_, found);
  }

  template <typename Found, typename Search>
  static std::vector<Found> each(const std::vector<Task>& tasks, Search search) {
    Unlocked release;
    std::vector<Found> found(tasks.size());
    for (size_t i = 0; i < tasks.size(); ++i) {
      const auto& [mixtures, graph, frames] = tasks[i];
      require(mixtures && graph, "a task needs its mixtures and its graph");
      search(*mixtures, *graph, frames, found[i]);
    }
    return found;
  }

  const Topology& topology_;
  const SearchPlan plan_;
};

}  // namespace

void bind_forced_search(nb::module_& m) {
  nb::class_<Outcome>(m, "Outcome")
      .def_ro("found", &Outcome::found)
      .def_ro("log_likelihood", &Outcome::log_likelihood)
      .def_ro("fewest_frames", &Outcome::fewest_frames)
      .def_ro("shortfall", &Outcome::shortfall)
      .def_ro("shortfall_frame", &Outcome::shortfall_frame)
      .def_ro("beam", &Outcome::beam)
      .def_ro("crowded", &Outcome::crowded)
      .def_prop_ro("doubtful", &Outcome::doubtful);
  nb::class_<FoundPath, Outcome>(m, "Path")
      .def(
          "scores",
          [](const FoundPath& path) { return to_numpy(std::vector(path.scores.begin(), path.scores.end())); })
      .def("visits", [](const FoundPath& path) {
        std::vector<int32_t> rows;
        for (const Visit& v : path.visits) rows.insert(rows.end(), {v.link, v.position, v.start, v.end});
        return to_numpy(std::move(rows), {path.visits.size(), 4});
      });
  nb::class_<ForcedSearch>(m, "ForcedSearch")
      .def(nb::init<const Topology&, std::vector<double>, size_t, float>(), "topology"_a, "beams"_a,
           "memory"_a, "least_posterior"_a, nb::keep_alive<1, 2>())
      .def("posteriors", &ForcedSearch::posteriors, "tasks"_a, "viterbi"_a)
      .def("paths", &ForcedSearch::paths, "tasks"_a)
      .def("path_with", &ForcedSearch::path_with, "mixtures"_a, "graph"_a, "frames"_a, "given"_a,
           WithoutGil());
}
