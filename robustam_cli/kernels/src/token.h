// A decoder's token: a fixed-point score above the index of its last word.
//
// Adding a weight is one integer addition and choosing the better token is one maximum, with no branch.
// Scores are exact to 1/4096 of a nat, and the order of additions cannot change them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "fixed_scores.h"

using Token = int64_t;

constexpr int kHistoryBits = 28;
constexpr Token kHistories = Token(1) << kHistoryBits;
constexpr Token kDeadToken = -(Token(1) << 60);  // a sum of seven still fits a Token

inline Score to_score(float nats) {
  return Score(std::lrint(std::clamp(nats, -kLargestWeight, kLargestWeight) * kPerNat));
}
inline Token weight(int64_t score) { return score * kHistories; }
inline int32_t history_of(Token token) { return int32_t(token & (kHistories - 1)); }
inline Token without_history(Token token) { return token & ~(kHistories - 1); }
inline double to_nats(Token token) { return double(token >> kHistoryBits) / kPerNat; }
