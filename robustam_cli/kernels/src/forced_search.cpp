// Forced searches of a batch of utterances, with the GIL released once for them all.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "found.h"

namespace {

using Task = std::tuple<const Mixtures*, const Graph*, In<float, 2>>;
using Graphs = std::vector<std::optional<const Graph*>>;

class ForcedSearch {
 public:
  ForcedSearch(const Topology& topology, std::vector<double> beams, size_t memory, float least_posterior)
      : topology_(topology), plan_{std::move(beams), memory, least_posterior} {}

  std::vector<FoundPosteriors> posteriors(const std::vector<Task>& tasks, bool viterbi) const {
    return each<FoundPosteriors>(tasks, viterbi);
  }
  std::vector<FoundPath> paths(const std::vector<Task>& tasks) const { return each<FoundPath>(tasks); }

  auto posteriors_in(const Mixtures& mixtures, const Graphs& graphs, const Speech& speech,
                     bool viterbi) const {
    return each_in<FoundPosteriors>(mixtures, graphs, speech, viterbi);
  }
  auto paths_in(const Mixtures& mixtures, const Graphs& graphs, const Speech& speech) const {
    return each_in<FoundPath>(mixtures, graphs, speech);
  }

  FoundPath path_with(const Mixtures& mixtures, const Graph& graph, const In<float, 2>& frames,
                      const In<float, 2>& given) const {
    FoundPath found;
    find(mixtures, graph, Frames(frames, given), found);
    return found;
  }

 private:
  void find(const Mixtures& mixtures, const Graph& graph, Frames frames, FoundPosteriors& found,
            bool viterbi) const {
    found.frames = int(frames.count);
    found.responsibilities.reserve(
        std::min<size_t>(2 * frames.count, frames.count / 2 * mixtures.most_components) +
        mixtures.most_components);
    found.transitions.reserve(8 * graph.links.size()), found.examples.reserve(2 * graph.links.size());
    static_cast<Outcome&>(found) = find_posteriors(mixtures, topology_, graph, frames, plan_, viterbi, found);
    found.sort_into_stripes();
  }

  void find(const Mixtures& mixtures, const Graph& graph, Frames frames, FoundPath& found) const {
    found.frames = int(frames.count), found.links = graph.links;
    found.visits.reserve(4 * graph.links.size()), found.scores.reserve(4 * graph.links.size());
    static_cast<Outcome&>(found) = find_path(mixtures, topology_, graph, frames, plan_, found);
  }

  template <typename Result, typename... Options>
  std::vector<Result> each(const std::vector<Task>& tasks, Options... options) const {
    Unlocked release;
    std::vector<Result> results(tasks.size());
    for (size_t i = 0; i < tasks.size(); ++i) {
      const auto& [mixtures, graph, frames] = tasks[i];
      require(mixtures && graph, "a task needs its mixtures and its graph");
      find(*mixtures, *graph, frames, results[i], options...);
    }
    return results;
  }

  // Each utterance is searched as soon as it is read, while its frames are in the processor's cache. Whatever
  // goes wrong gives None: Python then tries, and finds out why.
  template <typename Result, typename... Options>
  std::vector<std::optional<Result>> each_in(const Mixtures& mixtures, const Graphs& graphs,
                                             const Speech& speech, Options... options) const {
    require(graphs.size() == speech.size(), "each utterance needs a graph, or None");
    Unlocked release;
    std::vector<std::optional<Result>> results(graphs.size());
    for (size_t i = 0; i < graphs.size(); ++i) {
      if (!graphs[i] || !*graphs[i]) continue;
      Result result;
      result.features = speech.load(i);
      if (result.features.source < 0 || int(result.features.dims) != mixtures.width) continue;
      find(mixtures, **graphs[i], result.own_frames(), result, options...);
      if (result.found) results[i] = std::move(result);
    }
    return results;
  }

  const Topology& topology_;
  const SearchPlan plan_;
};

}  // namespace

void bind_forced_search(nb::module_& m) {
  nb::class_<Found>(m, "Outcome")
      .def_ro("found", &Outcome::found)
      .def_ro("log_likelihood", &Outcome::log_likelihood)
      .def_ro("fewest_frames", &Outcome::fewest_frames)
      .def_ro("shortfall", &Outcome::shortfall)
      .def_ro("shortfall_frame", &Outcome::shortfall_frame)
      .def_ro("beam", &Outcome::beam)
      .def_ro("crowded", &Outcome::crowded)
      .def_prop_ro("doubtful", &Outcome::doubtful)
      .def_ro("frame_count", &Found::frames)
      .def_prop_ro("source", [](const Found& found) { return found.features.source; })
      .def("features", [](const Found& found) {
        const Loaded& own = found.features;
        return to_numpy(std::vector(own.values.begin(), own.values.end()), {own.frames(), own.dims});
      });
  nb::class_<FoundPath, Found>(m, "Path")
      .def(
          "scores",
          [](const FoundPath& path) { return to_numpy(std::vector(path.scores.begin(), path.scores.end())); })
      .def("openers",
           [](const FoundPath& path) {
             std::vector<int32_t> openers;
             for (const Visit& visit : path.visits)
               if (const int32_t opener = path.links[visit.link].opener; visit.position == 0 && opener >= 0)
                 openers.push_back(opener);
             return openers;
           })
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
      .def("posteriors_in", &ForcedSearch::posteriors_in, "mixtures"_a, "graphs"_a, "speech"_a, "viterbi"_a)
      .def("paths_in", &ForcedSearch::paths_in, "mixtures"_a, "graphs"_a, "speech"_a)
      .def("path_with", &ForcedSearch::path_with, "mixtures"_a, "graph"_a, "frames"_a, "given"_a,
           WithoutGil());
}
