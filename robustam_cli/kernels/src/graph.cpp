// Building each utterance's graph from its labels. It takes a microsecond, so it keeps the GIL.
#include "graph.h"

#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings.h"

namespace {

// A label is a name, or a tuple that starts with one. `numbers` is any mapping, and may raise.
int32_t looked_up(nb::handle label, nb::handle numbers) {
  const bool whole = !PyTuple_Check(label.ptr()) || PyTuple_GET_SIZE(label.ptr()) == 0;
  PyObject* number = PyObject_GetItem(numbers.ptr(), whole ? label.ptr() : PyTuple_GET_ITEM(label.ptr(), 0));
  if (!number) throw nb::python_error();
  return nb::cast<int32_t>(nb::steal(number));
}

// What a mapping gave for the labels that came last. A corpus repeats a few objects, and between batches the
// search drives them from the processor's cache. Their addresses are known without fetching them.
class Remembered {
 public:
  // `numbers` must always be the same mapping.
  int32_t number_of(nb::handle label, nb::handle numbers) {
    const size_t place = uint64_t(uintptr_t(label.ptr())) * 0x9E3779B97F4A7C15 >> (64 - kBits);
    if (slots_[place].label.is(label)) return slots_[place].number;
    const int32_t number = looked_up(label, numbers);
    slots_[place] = {nb::borrow(label), number};
    return number;
  }

 private:
  static constexpr int kBits = 13;
  struct Slot {
    nb::object label;
    int32_t number;
  };
  std::vector<Slot> slots_ = std::vector<Slot>(1 << kBits);
};

Graph of_arrays(const In<int32_t, 2>& links, const In<float>& log_probs) {
  require(links.shape(1) == 3 && log_probs.size() == links.shape(0), "malformed links");
  Graph graph;
  for (size_t l = 0; l < log_probs.size(); ++l)
    graph.links.push_back({links(l, 0), links(l, 1), links(l, 2), log_probs(l)});
  return graph;
}

Graph chain(const nb::tuple& labels, nb::handle hmms, Remembered* remembered) {
  Graph graph;
  graph.links.reserve(labels.size());
  for (nb::handle label : labels) {
    const int32_t source = int32_t(graph.links.size());
    graph.links.push_back(
        {source, source + 1, remembered ? remembered->number_of(label, hmms) : looked_up(label, hmms), 0});
  }
  return graph;
}

auto to_arrays(const Graph& graph) {
  std::vector<int32_t> links, names, openers;
  std::vector<float> log_probs;
  for (const Link& link : graph.links) {
    links.insert(links.end(), {link.source, link.target, link.hmm});
    log_probs.push_back(link.log_prob), names.push_back(link.name), openers.push_back(link.opener);
  }
  return std::make_tuple(to_numpy(std::move(links), {graph.links.size(), 3}), to_numpy(std::move(log_probs)),
                         names, openers);
}

// Small graphs, such as words, that are numbered as they are added. The junctions of a part that no link
// leaves come last, and become the first of the next part.
class Parts {
 public:
  // For each HMM of a way to say a word, its number and that of its name; the log probability; and the
  // opener.
  using Way = std::tuple<std::vector<int32_t>, std::vector<int32_t>, float, int32_t>;
  using Row = std::tuple<int32_t, int32_t, int32_t, float, int32_t, int32_t>;

  int add(const std::vector<Row>& rows) {
    std::vector<Link> links;
    for (const auto& [source, target, hmm, log_prob, name, opener] : rows)
      links.push_back({source, target, hmm, log_prob, name, opener});
    return keep(std::move(links));
  }

  // A chain for each way, from junction 0 to a common last junction.
  int add_side_by_side(const std::vector<Way>& ways) {
    int32_t last = 1, free = 1;
    for (const auto& [hmms, names, log_prob, opener] : ways) {
      require(!hmms.empty() && names.size() == hmms.size(), "a way needs an HMM, and a name for each");
      last += int32_t(hmms.size()) - 1;
    }
    std::vector<Link> links, within;
    for (const auto& [hmms, names, log_prob, opener] : ways) {
      links.push_back({0, hmms.size() > 1 ? free : last, hmms[0], log_prob, names[0], opener});
      for (size_t k = 1; k < hmms.size(); ++k, ++free)
        within.push_back({free, k + 1 < hmms.size() ? free + 1 : last, hmms[k], 0, names[k]});
    }
    links.insert(links.end(), within.begin(), within.end());
    return keep(std::move(links));
  }

  // `numbers` must always be the same mapping. A part numbered -1 has no links.
  Graph in_series(const nb::tuple& labels, nb::handle numbers) {
    Graph graph;
    graph.links.reserve(6 * labels.size());
    int32_t first = 0;
    for (nb::handle label : labels) {
      const int32_t number = remembered_.number_of(label, numbers);
      if (number == -1) continue;
      for (Link link : parts_.at(number))
        link.source += first, link.target += first, graph.links.push_back(link);
      first = graph.links.back().source + 1;
    }
    return graph;
  }

 private:
  int keep(std::vector<Link> links) {
    require(!links.empty(), "a part needs a link");
    parts_.push_back(std::move(links));
    return int(parts_.size()) - 1;
  }

  std::vector<std::vector<Link>> parts_;
  Remembered remembered_;
};

}  // namespace

void bind_graph(nb::module_& m) {
  nb::class_<Remembered>(m, "Remembered").def(nb::init<>());
  nb::class_<Graph>(m, "Graph")
      .def_static("of_arrays", of_arrays, "links"_a, "log_probs"_a)
      .def_static("chain", chain, "labels"_a, "hmms"_a, "remembered"_a = nb::none())
      .def("__len__", [](const Graph& graph) { return graph.links.size(); })
      .def("arrays", to_arrays);
  nb::class_<Parts>(m, "Parts")
      .def(nb::init<>())
      .def("add", &Parts::add, "links"_a)
      .def("add_side_by_side", &Parts::add_side_by_side, "ways"_a)
      .def("in_series", &Parts::in_series, "labels"_a, "numbers"_a);
}
