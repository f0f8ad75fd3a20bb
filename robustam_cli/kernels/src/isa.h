// Choosing among the builds of a vector kernel at run time.
#pragma once

enum class Isa { baseline, avx2, avx512 };

Isa current_isa();

// Declares a function that each build of vector/*.cpp defines, in its own namespace.
#define VECTOR_KERNEL(...) \
  namespace baseline {     \
  __VA_ARGS__;             \
  }                        \
  namespace avx2 {         \
  __VA_ARGS__;             \
  }                        \
  namespace avx512 {       \
  __VA_ARGS__;             \
  }

// The build of that function for the path in use.
#ifdef ROBUSTAM_X86
#define DISPATCH(name) \
  (current_isa() == Isa::avx512 ? avx512::name : current_isa() == Isa::avx2 ? avx2::name : baseline::name)
#else
#define DISPATCH(name) baseline::name
#endif
