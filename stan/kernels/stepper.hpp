// Fixed-step fourth-order Runge-Kutta for any model's equations, on doubles or dual numbers.
#ifndef FLUSTAN_STEPPER_HPP
#define FLUSTAN_STEPPER_HPP

#include <cstddef>
#include <vector>

namespace flustan {

// Advance `y` (a std::array or std::vector) from day 0, and call `record(i, y)` on reaching each
// `days[i]`. `change(day, y, dy)` sets the rates of change. It is told the whole day that a step
// lies in, so rates may jump at midnight and no step straddles the jump.
template <class State, class Change, class Record>
inline void integrate(State y, const Change& change, const std::vector<int>& days,
                      int steps_per_day, const Record& record) {
  const double h = 1.0 / steps_per_day;
  const std::size_t n = y.size();
  State slope = y, trial = y, sum = y;
  int day = 0;
  for (std::size_t output = 0; output < days.size(); ++output) {
    for (; day < days[output]; ++day) {
      for (int step = 0; step < steps_per_day; ++step) {
        change(day, y, slope);
#pragma GCC unroll 16
        for (std::size_t i = 0; i < n; ++i) {
          sum[i] = y[i] + slope[i] * (h / 6);
          trial[i] = y[i] + slope[i] * (h / 2);
        }
        change(day, trial, slope);
#pragma GCC unroll 16
        for (std::size_t i = 0; i < n; ++i) {
          sum[i] += slope[i] * (h / 3);
          trial[i] = y[i] + slope[i] * (h / 2);
        }
        change(day, trial, slope);
#pragma GCC unroll 16
        for (std::size_t i = 0; i < n; ++i) {
          sum[i] += slope[i] * (h / 3);
          trial[i] = y[i] + slope[i] * h;
        }
        change(day, trial, slope);
#pragma GCC unroll 16
        for (std::size_t i = 0; i < n; ++i) y[i] = sum[i] + slope[i] * (h / 6);
      }
    }
    record(output, y);
  }
}

}  // namespace flustan

#endif
