// The steps of `integrate`, taken backwards. This gives the exact gradient of one number computed
// from the solution, in about twice the time of solving, however many inputs there are.
#ifndef FLUSTAN_REVERSE_STEPPER_HPP
#define FLUSTAN_REVERSE_STEPPER_HPP

#include <cstddef>
#include <vector>

#include "stepper.hpp"

namespace flustan {

// The elements that a tape needs, for a state of `n`: each step works out four rates of change.
inline std::size_t tape_size(std::size_t n, const std::vector<int>& days, int steps_per_day) {
  return 4 * n * days.back() * steps_per_day;
}

// `integrate`, which also writes to `tape`, if there is one, each state that `change` is given.
template <class State, class Change, class Record>
inline void integrate_taped(const State& start, const Change& change, const std::vector<int>& days,
                            int steps_per_day, const Record& record,
                            typename State::value_type* tape) {
  const auto taped = [&](int day, const State& y, State& dy) {
    if (tape)
      for (std::size_t i = 0, n = y.size(); i < n; ++i) *tape++ = y[i];
    change(day, y, dy);
  };
  integrate(start, taped, days, steps_per_day, record);
}

// An adjoint is the derivative of that one number with respect to something. `adjoint` starts as
// zeros, and ends as that of the state on day 0.
//
// `unrecord(i, adjoint)` adds what the state on `days[i]` contributes directly.
// `unchange(day, y, of_dy, of_y)` is `change` transposed: from the adjoint of the rates at the taped
// state `y`, it sets that of the state, and adds to those of the parameters, which it keeps itself.
template <class State, class Unchange, class Unrecord>
inline void integrate_back(State& adjoint, const Unchange& unchange, const std::vector<int>& days,
                           int steps_per_day, const Unrecord& unrecord,
                           const typename State::value_type* tape) {
  const double h = 1.0 / steps_per_day;
  const std::size_t n = adjoint.size();
  State of_slope = adjoint, of_trial = adjoint, sum = adjoint;
  tape += tape_size(n, days, steps_per_day);
  // From the last stage to the first: each slope's weight in the step, and in the next trial state.
  const double in_step[] = {h / 3, h / 3, h / 6}, in_trial[] = {h, h / 2, h / 2};
  for (int output = days.size() - 1; output >= 0; --output) {
    unrecord(output, adjoint);
    for (int day = days[output] - 1; day >= (output ? days[output - 1] : 0); --day) {
      for (int step = 0; step < steps_per_day; ++step) {
        for (std::size_t i = 0; i < n; ++i) {
          sum[i] = adjoint[i];
          of_slope[i] = adjoint[i] * (h / 6);
        }
        for (int stage = 0;; ++stage) {
          unchange(day, tape -= n, of_slope, of_trial);
          if (stage == 3) break;
          for (std::size_t i = 0; i < n; ++i) {
            const auto found = of_trial[i];
            sum[i] += found;
            of_slope[i] = adjoint[i] * in_step[stage] + found * in_trial[stage];
          }
        }
        for (std::size_t i = 0; i < n; ++i) adjoint[i] = sum[i] + of_trial[i];
      }
    }
  }
}

}  // namespace flustan

#endif
