// The vector type of this build. ISA names the namespace, and LANES is the floats in a register.
//
// Files in this folder must use no inline function or template from outside the ISA namespace, the
// standard library's included: the linker would keep one copy, perhaps one that this processor cannot run.
// Intrinsics leave no copy.
#pragma once

#include <cstdint>
#if defined(__AVX__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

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

inline Ints load(const int32_t* from) {
  Ints v;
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

template <int... kLanes>
inline Floats shuffle(Floats low, Floats high) {
#ifdef __clang__
  return __builtin_shufflevector(low, high, kLanes...);
#else
  return __builtin_shuffle(low, high, Ints{kLanes...});
#endif
}

// Lane k of the result is lane `Pick::of(k)` of `low` and `high`, laid end to end.
template <typename Pick, int... kLanes>
inline Floats pick(Floats low, Floats high) {
  if constexpr (sizeof...(kLanes) < LANES)
    return pick<Pick, kLanes..., Pick::of(sizeof...(kLanes))>(low, high);
  else
    return shuffle<kLanes...>(low, high);
}

// Interleaves the first or the second halves of each run of kRun lanes, kGrain lanes at a time.
template <int kRun, int kGrain, int kHalf>
struct Zip {
  static constexpr int of(int lane) {
    const int place = lane % kRun / kGrain;
    return place % 2 * LANES + lane / kRun * kRun + kHalf * kRun / 2 + place / 2 * kGrain + lane % kGrain;
  }
};

// One round of a transposition, among each kCount rows that lie kApart from one another.
template <int kRun, int kGrain, int kCount, int kApart>
[[gnu::always_inline]] inline void zip_rows(Floats* rows) {
  Floats zipped[LANES];
#pragma GCC unroll 16
  for (int i = 0; i < LANES; ++i) {
    const int place = i / kApart % kCount, low = i + (place / 2 - place) * kApart,
              high = low + kCount / 2 * kApart;
    zipped[i] = place % 2 ? pick<Zip<kRun, kGrain, 1>>(rows[low], rows[high])
                          : pick<Zip<kRun, kGrain, 0>>(rows[low], rows[high]);
  }
#pragma GCC unroll 16
  for (int i = 0; i < LANES; ++i) rows[i] = zipped[i];
}

// Of rows[LANES], in place: first each square of four, which needs no shuffle across a register's halves.
[[gnu::always_inline]] inline void transpose(Floats* rows) {
  zip_rows<4, 1, 4, 1>(rows), zip_rows<4, 1, 4, 1>(rows);
  if constexpr (LANES >= 8) zip_rows<LANES, 4, LANES / 4, 4>(rows);
  if constexpr (LANES >= 16) zip_rows<LANES, 4, LANES / 4, 4>(rows);
}

inline void store(float* to, Floats v) { __builtin_memcpy(to, &v, sizeof v); }

// Compilers make a comparison and a blend of `?:` whenever one side is a constant.
inline Floats max(Floats a, Floats b) {
#if defined(__AVX512F__)
  return _mm512_maskz_max_ps(0xffff, a, b);
#elif defined(__AVX__)
  return _mm256_max_ps(a, b);
#elif defined(__SSE2__) && LANES == 4
  return _mm_max_ps(a, b);
#else
  return a > b ? a : b;
#endif
}

// Bit k is lane k of a comparison.
inline uint32_t bits_of(Ints truths) {
#if defined(__AVX512F__)
  return _mm512_movepi32_mask((__m512i)truths);
#elif defined(__AVX__)
  return _mm256_movemask_ps((Floats)truths);
#elif defined(__SSE2__) && LANES == 4
  return _mm_movemask_ps((Floats)truths);
#else
  uint32_t bits = 0;
  for (int k = 0; k < LANES; ++k) bits |= truths[k] & 1u << k;
  return bits;
#endif
}

// To the nearest, as lrint rounds.
inline Ints rounded(Floats x) {
#if defined(__AVX512F__)
  return (Ints)_mm512_maskz_cvtps_epi32(0xffff, x);
#elif defined(__AVX__)
  return (Ints)_mm256_cvtps_epi32(x);
#elif defined(__SSE2__) && LANES == 4
  return (Ints)_mm_cvtps_epi32(x);
#else
  for (int k = 0; k < LANES; ++k) x[k] = __builtin_rintf(x[k]);
  return __builtin_convertvector(x, Ints);
#endif
}

inline Floats where(Ints truths, Floats values) { return (Floats)(truths & (Ints)values); }

template <int kDistance>
struct Partner {
  static constexpr int of(int lane) { return lane ^ kDistance; }
};

// The largest lane, in every lane.
template <int kDistance = LANES / 2>
inline Floats largest(Floats v) {
  if constexpr (kDistance == 0)
    return v;
  else
    return largest<kDistance / 2>(max(v, pick<Partner<kDistance>>(v, v)));
}

// e^x for x <= 0, to 2e-7 of e^0. Below e^-60 it returns e^-60, which keeps products clear of denormals.
inline Floats exp(Floats x) {
  constexpr float kLog2E = 1.44269504f;
  constexpr float kRounder = 0x1.8p23f;  // Adding it leaves the nearest whole number in the low bits.
  x = max(x, broadcast(-60.0f));
  const Floats whole = x * kLog2E + kRounder;
  const Floats f = x * kLog2E - (whole - kRounder);
  const Floats power =  // 2^f
      ((((f * 1.32647272e-3f + 9.67151264e-3f) * f + 5.55073374e-2f) * f + 0.240222421f) * f + 0.693146978f) *
          f +
      1.0f;
  return (Floats)((Bits)power + ((Bits)whole << 23));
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
