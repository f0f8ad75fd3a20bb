// Numbers as decimal text, alike on every platform and in every locale.
//
// libc++ cannot read floats with <charconv> before version 20, nor write them before macOS 13.3. Nearly every
// number in a model needs only one exact multiplication or division, and the C library does the others.
#pragma once

#include <cstddef>

// Reads the number at `first`, correctly rounded. Returns where it ends, or null if there is none. Too small
// a number is zero, and too large a one infinite. "inf" is a number, and "nan" is not.
const char* parse_decimal(const char* first, const char* end, float& value);
const char* parse_decimal(const char* first, const char* end, double& value);

constexpr size_t kLongestDecimal = sizeof "-1.23456789e+00";

// As %e prints it, with more decimals only if six would read back as another number. Returns the text's end.
char* write_decimal(char* text, float value);
