// The vector loops of a trellis. Neighbouring nodes of a graph form a group, with one node in each lane.
#pragma once

#include <cstddef>
#include <cstdint>

#include "gaussians.h"

constexpr float kDead = -1e30f;  // the log of zero, in a form that sums and differences survive

VECTOR_KERNEL(int group_size())

// A group's arcs, sorted into diagonals: those of one diagonal lead the same number of nodes on. A group's
// first two are those that stay and those that go one node on.
struct Diagonals {
  const int32_t* firsts;  // [groups + 1]
  const int32_t*
      targets;  // [diagonals]: the node that lane 0 leads to, which may lie a group outside the graph
  const float* log_probs;  // [diagonals, lanes]; dead where a lane has no such arc
};

struct Run {  // of nodes or of groups
  int first, end;
};

// The nodes of some groups at one frame. A group of dead values lies on either side of them.
struct RowView {
  const float* values;
  int first_node, nodes;
  float best;
};

// One step of the backward pass. `emissions` is [groups, kBlock, lanes], and points at this frame's. Each
// node gets its emission, less `shift`, and the sum or the best over its arcs of `next`. Returns the best
// node's.
VECTOR_KERNEL(float step_back(const Diagonals& arcs, Run groups, const float* next, const float* emissions,
                              float shift, bool viterbi, float* row))

// Copies the groups of `row` to `kept`, with a dead group after them. Returns the run from the first node
// that reaches `floor` to the last.
VECTOR_KERNEL(Run keep_row(const float* row, Run groups, float floor, float* kept))

// The probability that is at each node before one frame, as a forward pass sends it on.
struct Front {
  float* masses;
  Run groups;
};

// One step of the forward pass. Each mass of `now` is divided among its arcs as they lead
// to `ahead`, and the parts that reach `least` are added to `later` and to arc_counts[diagonals, lanes]. It
// also moves to `posteriors`, which is laid out as the emissions are. Returns the lowest value in `here` of a
// node with a mass over `telling`.
VECTOR_KERNEL(float step_forward(const Diagonals& arcs, const RowView& here, const RowView& ahead,
                                 float least, float telling, Front& now, Front& later, double* arc_counts,
                                 float* posteriors))

// Bit k says whether lane k reaches `least` in any of rows[kBlock, lanes].
VECTOR_KERNEL(uint32_t lanes_reaching(const float* rows, float least))
