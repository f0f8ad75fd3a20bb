// The loops that load a parameter file.
#pragma once

#include <cstddef>
#include <cstdint>

#include "isa.h"

constexpr bool kBigEndianHost = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

// A feature must be under 2 to this power, so that its square fits a float.
constexpr uint32_t kFeatureBits = 60;

// HTK's "CRC" of `count` 16-bit words, whose bytes are first exchanged if `swap` is set.
VECTOR_KERNEL(uint32_t checksum(const uint8_t* words, size_t count, bool swap))

// Copies `count` floats likewise, and returns whether all are in range.
VECTOR_KERNEL(bool copy_floats(const uint8_t* from, size_t count, bool swap, float* to))

// sums[i] += weight * (after[i] - before[i])
VECTOR_KERNEL(void add_difference(const float* after, const float* before, float weight, size_t count,
                                  float* sums))

// Copies `count` 16-bit numbers likewise, as floats.
VECTOR_KERNEL(void copy_shorts(const uint8_t* from, size_t count, bool swap, float* to))

// Copies `width` floats of each of `count` rows.
VECTOR_KERNEL(void copy_rows(const float* from, size_t from_stride, size_t count, size_t width, float* to,
                             size_t to_stride))
