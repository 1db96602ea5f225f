// exp, log and log-gamma of eight numbers at once, without branches, for any vector unit.
#ifndef FLUSTAN_LANE_MATH_HPP
#define FLUSTAN_LANE_MATH_HPP

#include <cstdint>

namespace flustan {

constexpr int kLanes = 8;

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

typedef std::uint64_t Bits __attribute__((vector_size(sizeof(Half)), aligned(8)));

constexpr double kLog2High = 6.93147180369123816490e-01, kLog2Low = 1.90821492927058770002e-10;

// In place, so that no call depends on how a target passes vectors.
// For x below 700. Anything under -700 counts as -700.
inline void exp_in_place(Half& x) {
  const Half above = x + 700.0;
  const Bits under = -((Bits)above >> 63);
  const Half kept = (Half)(((Bits)x & ~under) | ((Bits)(Half{} - 700.0) & under));
  const double rounder = 6755399441055744.0;  // 1.5 * 2^52: adding it rounds to a whole number
  const Half shifted = kept * 1.4426950408889634 + rounder;
  const Half twos = shifted - rounder;
  const Half r = (kept - twos * kLog2High) - twos * kLog2Low;
  const Half r2 = r * r, r4 = r2 * r2;
  const Half series =
      (1.0 + r + r2 * (1.0 / 2 + r * (1.0 / 6))) +
      r4 * ((1.0 / 24 + r * (1.0 / 120) + r2 * (1.0 / 720 + r * (1.0 / 5040))) +
            r4 * (1.0 / 40320 + r * (1.0 / 362880) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800)) +
                  r4 * (1.0 / 479001600)));
  x = (Half)((Bits)series + ((Bits)shifted << 52));
}

// For positive, normal x.
inline void log_in_place(Half& x) {
  // x = 2^twos * m, with m between 1/sqrt(2) and sqrt(2).
  const Bits exponent = ((Bits)x + 0x00095f619980c433u) >> 52;
  const Half m = (Half)((Bits)x - ((exponent - 1023) << 52));
  const Half twos = (Half)(exponent | 0x4330000000000000u) - (4503599627370496.0 + 1023);
  const Half s = (m - 1.0) / (m + 1.0), z = s * s, z2 = z * z, z4 = z2 * z2;
  const Half series = (2.0 / 3 + z * (2.0 / 5) + z2 * (2.0 / 7 + z * (2.0 / 9))) +
                      z4 * (2.0 / 11 + z * (2.0 / 13) + z2 * (2.0 / 15 + z * (2.0 / 17)) +
                            z4 * (2.0 / 19));
  x = twos * kLog2High + (2.0 * s + (s * z * series + twos * kLog2Low));
}

inline Lanes lanes_exp(Lanes x) {
  exp_in_place(x.low), exp_in_place(x.high);
  return x;
}

inline Lanes lanes_log(Lanes x) {
  log_in_place(x.low), log_in_place(x.high);
  return x;
}

// Stirling's series. The error is 1e-8 at 3, and under 1e-12 from 8.
struct Stirling {
  Lanes log_gamma, digamma;

  explicit Stirling(const Lanes& x) {
    const Lanes log_x = lanes_log(x), i = 1.0 / x, z = i * i;
    const Lanes tail = 1.0 / 1680 - z * (1.0 / 1188), slope_tail = 1.0 / 240 - z * (1.0 / 132);
    log_gamma = (x - 0.5) * log_x - x + 0.91893853320467274 +
                i * (1.0 / 12 - z * (1.0 / 360 - z * (1.0 / 1260 - z * tail)));
    digamma = log_x - 0.5 * i - z * (1.0 / 12 - z * (1.0 / 120 - z * (1.0 / 252 - z * slope_tail)));
  }
};

inline double lane_sum(const Lanes& x) {
  const Half both = x.low + x.high;
  return (both[0] + both[1]) + (both[2] + both[3]);
}

}  // namespace flustan

#endif
