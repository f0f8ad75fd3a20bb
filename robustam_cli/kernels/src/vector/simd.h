// The vector type of this build. ISA names the namespace, and LANES is the floats in a register.
//
// Files in this folder must use no inline function or template from outside the ISA namespace, the
// standard library's included: the linker would keep one copy, perhaps one that this processor cannot run.
#pragma once

#include <cstdint>

namespace ISA {

using Floats = float __attribute__((vector_size(4 * LANES)));
using Ints = int32_t __attribute__((vector_size(4 * LANES)));
using Bits = uint32_t __attribute__((vector_size(4 * LANES)));

inline Floats broadcast(float x) { return x - Floats{}; }

inline Floats load(const float* from) {
  Floats v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

// from[0], from[1], from[0], from[1], ...
inline Floats broadcast_pair(const float* from) {
  using Pairs = double __attribute__((vector_size(4 * LANES)));
  double pair;
  __builtin_memcpy(&pair, from, sizeof pair);
  return (Floats)(pair - Pairs{});
}

// The sum of each two neighbouring lanes, of `low` and then of `high`.
template <int... kLanes>
inline Floats add_pairs(Floats low, Floats high) {
  if constexpr (sizeof...(kLanes) < LANES)
    return add_pairs<kLanes..., 2 * sizeof...(kLanes)>(low, high);
  else
#ifdef __clang__
    return __builtin_shufflevector(low, high, kLanes...) + __builtin_shufflevector(low, high, kLanes + 1 ...);
#else
    return __builtin_shuffle(low, high, Ints{kLanes...}) + __builtin_shuffle(low, high, Ints{kLanes + 1 ...});
#endif
}

inline void store(float* to, Floats v) { __builtin_memcpy(to, &v, sizeof v); }

inline Floats max(Floats a, Floats b) { return a > b ? a : b; }

// e^x for x <= 0, to a relative 3e-7. Below e^-80 it returns e^-80, which keeps clear of denormals.
inline Floats exp(Floats x) {
  x = max(x, broadcast(-80.0f));
  constexpr float kRounder =
      0x1.8p23f;  // Adding it rounds to a whole number, and leaves that in the low bits.
  const Floats rounded = x * 1.44269504f + kRounder, k = rounded - kRounder;
  const Floats r = x - k * 0.693359375f + k * 2.12194440e-4f;  // ln 2 in two parts
  Floats p = broadcast(1.0f / 720);
  p = p * r + 1.0f / 120;
  p = p * r + 1.0f / 24;
  p = p * r + 1.0f / 6;
  p = p * r + 0.5f;
  p = p * r + 1.0f;
  p = p * r + 1.0f;
  return (Floats)((Bits)p + ((Bits)rounded << 23));
}

// ln x for normal x > 0: with x = 2^e m and s = (m - 1) / (m + 1), it is e ln 2 + 2 atanh s.
inline Floats log(Floats x) {
  const Ints e = ((Ints)x - 0x3f3504f3) >> 23;  // puts m between sqrt(1/2) and sqrt(2)
  const Floats m = (Floats)((Ints)x - e * (1 << 23));
  const Floats s = (m - 1.0f) / (m + 1.0f), s2 = s * s;
  const Floats series = (((s2 * (2.0f / 9) + 2.0f / 7) * s2 + 2.0f / 5) * s2 + 2.0f / 3) * s2 + 2.0f;
  return __builtin_convertvector(e, Floats) * 0.693147181f + s * series;
}

}  // namespace ISA
