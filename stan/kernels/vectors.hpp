// Arithmetic on several numbers at once, with whatever vector unit the processor has.
#ifndef FLUSTAN_VECTORS_HPP
#define FLUSTAN_VECTORS_HPP

#include <cstdint>

// Instructions are picked when the program starts, since unlike nodes may share one cache. Targets
// pass vectors in different ways, so this is safe only if every call is inlined.
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__) || defined(__NO_INLINE__)
#define FLUSTAN_FAST __attribute__((flatten))
#elif __GNUC__ >= 12
#define FLUSTAN_FAST __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define FLUSTAN_FAST __attribute__((target_clones("avx2", "default"), flatten))
#endif

namespace flustan {

template <class Work>
FLUSTAN_FAST void run(const Work& work) {
  work();
}

// One number for each of four age groups. A model without ages works on plain doubles.
typedef double Ages __attribute__((vector_size(4 * sizeof(double))));

// Counts on through an array of them.
template <class Number>
double& lane(Number* numbers, int place) {
  return reinterpret_cast<double*>(numbers)[place];
}

inline double total(const Ages& x) { return (x[0] + x[1]) + (x[2] + x[3]); }
inline double total(double x) { return x; }

}  // namespace flustan

#endif
