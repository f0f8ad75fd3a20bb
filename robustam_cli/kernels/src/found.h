// What a forced search gives Python for one utterance.
#pragma once

#include <array>
#include <numeric>

#include "forward.h"
#include "speech.h"

// Threads add the sums of different components at one time, and each takes a run of these sets.
constexpr int kStripes = 16;
inline int stripe_of(int component) { return component / 8 % kStripes; }

struct Found : Outcome {
  int frames = 0;
  Loaded features;  // if the core got them by itself

  Frames own_frames() const { return {features.values.data(), features.frames(), features.dims}; }
};

struct FoundPosteriors : Found, Posteriors {
  Buffer<uint32_t> order;                       // of the responsibilities, stripe by stripe
  std::array<uint32_t, kStripes + 1> firsts{};  // of each stripe there

  void sort_into_stripes() {
    for (const Responsibility& item : responsibilities) ++firsts[stripe_of(item.component) + 1];
    std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
    order.resize(responsibilities.size());
    auto next = firsts;
    for (uint32_t i = 0; i < order.size(); ++i) order[next[stripe_of(responsibilities[i].component)]++] = i;
  }
};

struct FoundPath : Found, Path {
  std::vector<Link> links;
};
