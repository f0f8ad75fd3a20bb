#include "state_graph.h"

#include <algorithm>
#include <limits>

namespace {
constexpr int32_t kNever = std::numeric_limits<int32_t>::max() / 2;
}

void StateGraph::build(const Topology& topology, const In<int32_t, 2>& links, const In<float>& log_probs) {
  const int count = int(links.shape(0));
  require(count > 0 && links.shape(1) == 3 && int(log_probs.size()) == count, "malformed links");
  int junctions = 0;
  link_hmms.resize(count);
  for (int l = 0; l < count; ++l) {
    require(links(l, 0) >= (l ? links(l - 1, 0) : 0) && links(l, 0) < links(l, 1), "links are out of order");
    require(links(l, 2) >= -1 && links(l, 2) < topology.hmms(), "no such HMM");
    junctions = std::max(junctions, links(l, 1) + 1);
    link_hmms[l] = links(l, 2);
  }

  std::vector<int32_t> junction_nodes(junctions), first_nodes(count);
  for (int junction = 0, l = 0, node = 0; junction < junctions; ++junction) {
    junction_nodes[junction] = node++;
    for (; l < count && links(l, 0) == junction; ++l) {
      first_nodes[l] = node;
      if (link_hmms[l] >= 0) node += topology.matrix_of(link_hmms[l]).states;
    }
  }

  nodes.clear(), arcs.clear(), origins.clear();
  const auto add_node = [&](int state, int position) {
    nodes.push_back({state, int32_t(arcs.size()), kNever, -1, kNever, position});
  };
  const auto add_arcs = [&](int l, int from, float extra) {
    const TransitionMatrix& matrix = topology.matrix_of(link_hmms[l]);
    for (const Transition& arc : matrix.arcs) {
      if (arc.from != from) continue;
      const int target = arc.to > matrix.states ? junction_nodes[links(l, 1)] : first_nodes[l] + arc.to - 1;
      arcs.push_back({target, arc.log_prob + extra});
      origins.push_back({l, arc.index});
    }
  };
  for (int junction = 0, first = 0, end = 0; junction < junctions; ++junction, first = end) {
    add_node(-1, 0);
    for (; end < count && links(end, 0) == junction; ++end) {
      if (link_hmms[end] >= 0) {
        add_arcs(end, 0, log_probs(end));
      } else {
        arcs.push_back({junction_nodes[links(end, 1)], log_probs(end)});
        origins.push_back({end, -1});
      }
    }
    for (int l = first; l < end; ++l)
      for (int position = 1; link_hmms[l] >= 0 && position <= topology.matrix_of(link_hmms[l]).states;
           ++position) {
        add_node(topology.states_of(link_hmms[l])[position - 1], position);
        add_arcs(l, position, 0);
      }
  }
  add_node(-1, 0);
  find_neighbourhoods();
  find_earliest();
}

void StateGraph::find_neighbourhoods() {
  std::vector<int32_t> lowest_junction(size(), kNever);  // that leads to each node without taking a frame
  for (int n = 0; n < size(); ++n) {
    const int32_t lowest = std::min(n, lowest_junction[n]);
    for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc; ++a) {
      const int target = arcs[a].target;
      if (nodes[n].state < 0) {
        lowest_junction[target] = std::min(lowest_junction[target], lowest);
      } else {
        nodes[target].lowest = std::min(nodes[target].lowest, lowest);
        nodes[target].highest = n;
      }
    }
  }
}

void StateGraph::find_earliest() {
  nodes[0].earliest = 0;
  for (bool again = true; again;) {
    again = false;
    for (int n = 0; n < size(); ++n)
      for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc; ++a) {
        const int32_t frames = nodes[n].earliest + (nodes[n].state >= 0);
        if (frames >= nodes[arcs[a].target].earliest) continue;
        nodes[arcs[a].target].earliest = frames;
        again |= arcs[a].target < n;
      }
  }
}
