// The graph of HMMs that a transcript allows.
#pragma once

#include <cstdint>
#include <vector>

// Links are sorted by source, with source < target. Junction 0 is the start, and the highest is the end.
struct Link {
  int32_t source, target;
  int32_t hmm;  // -1 for a link that takes no frame
  float log_prob;
  int32_t name = -1, opener = -1;  // Python's numbers for the HMM's name, and for the word that it begins
};

struct Graph {
  std::vector<Link> links;
};
