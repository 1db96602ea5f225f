// A number that carries its derivatives with respect to eight inputs at once.
#ifndef FLUSTAN_DUAL_HPP
#define FLUSTAN_DUAL_HPP

#include <cmath>

namespace flustan {

constexpr int kLanes = 8;

// GCC and clang map this to whatever vector registers the target has. The loose alignment lets it
// live in ordinary containers.
typedef double Half __attribute__((vector_size(kLanes / 2 * sizeof(double)), aligned(8)));

// Two halves: without AVX-512, GCC moves one vector of eight through memory, at half the speed.
struct Lanes {
  Half low, high;

  double& operator[](int lane) { return reinterpret_cast<double*>(this)[lane]; }
  double operator[](int lane) const { return reinterpret_cast<const double*>(this)[lane]; }
};

#define FLUSTAN_LANEWISE(op)                                                                   \
  inline Lanes operator op(const Lanes& a, const Lanes& b) {                                   \
    return {a.low op b.low, a.high op b.high};                                                 \
  }                                                                                            \
  inline Lanes operator op(const Lanes& a, double b) { return {a.low op b, a.high op b}; }     \
  inline Lanes operator op(double a, const Lanes& b) { return {a op b.low, a op b.high}; }
FLUSTAN_LANEWISE(+)
FLUSTAN_LANEWISE(-)
FLUSTAN_LANEWISE(*)
FLUSTAN_LANEWISE(/)
#undef FLUSTAN_LANEWISE
inline Lanes operator-(const Lanes& a) { return {-a.low, -a.high}; }
inline Lanes& operator+=(Lanes& a, const Lanes& b) { return a = a + b; }
inline Lanes& operator-=(Lanes& a, const Lanes& b) { return a = a - b; }

struct Dual {
  Lanes d;
  double v;

  Dual() = default;
  Dual(double value) : d{}, v(value) {}
  Dual(double value, const Lanes& derivatives) : d(derivatives), v(value) {}
};

inline double value_of(double x) { return x; }
inline double value_of(const Dual& x) { return x.v; }

inline Dual operator-(const Dual& a) { return {-a.v, -a.d}; }
inline Dual operator+(const Dual& a, const Dual& b) { return {a.v + b.v, a.d + b.d}; }
inline Dual operator+(const Dual& a, double b) { return {a.v + b, a.d}; }
inline Dual operator+(double a, const Dual& b) { return b + a; }
inline Dual operator-(const Dual& a, const Dual& b) { return {a.v - b.v, a.d - b.d}; }
inline Dual operator-(const Dual& a, double b) { return {a.v - b, a.d}; }
inline Dual operator-(double a, const Dual& b) { return {a - b.v, -b.d}; }
inline Dual operator*(const Dual& a, const Dual& b) { return {a.v * b.v, a.d * b.v + b.d * a.v}; }
inline Dual operator*(const Dual& a, double b) { return {a.v * b, a.d * b}; }
inline Dual operator*(double a, const Dual& b) { return b * a; }
inline Dual operator/(const Dual& a, double b) { return a * (1 / b); }
inline Dual operator/(const Dual& a, const Dual& b) {
  const double ratio = a.v / b.v;
  return {ratio, (a.d - b.d * ratio) * (1 / b.v)};
}
inline Dual& operator+=(Dual& a, const Dual& b) { return a = a + b; }
inline Dual& operator-=(Dual& a, const Dual& b) { return a = a - b; }

inline double exp(double x) { return std::exp(x); }
inline Dual exp(const Dual& a) {
  const double e = std::exp(a.v);
  return {e, a.d * e};
}

}  // namespace flustan

#endif
