// `infectious` and `flows` in functions/serology_flows.stan, for the stepper.
#include "bridge.hpp"

namespace flustan {

// kLevels is the number of levels, so that loops unroll, or 0 to take it at run time.
template <int kLevels, int kMost = kLevels ? kLevels : 16>
struct Serology : Shape<Ages, 3 * kMost + 1, 2 * kMost + 4, 20> {
  int n_levels;

  explicit Serology(const Plan& plan) : n_levels(plan.states / 3) {}
  int levels() const { return kLevels ? kLevels : n_levels; }
  int states() const { return 3 * levels() + 1; }
  int rates() const { return 2 * levels() + 4; }

  int S(int level) const { return 2 * level; }
  int R(int level) const { return 2 * level + 1; }
  int I(int level) const { return 2 * levels() + level; }
  enum { infectivity, recovery, waning, hidden, susceptibility };

  template <class Terms>
  auto infected(Terms y) const {
    return sum(levels(), [=](int level) { return y[I(level)]; });
  }

  template <class Terms>
  auto infectious(Terms y, Terms rate) const {
    return rate[infectivity] * infected(y);
  }

  template <class Terms, class Force, class Flow>
  void flows(Terms y, Terms rate, Force force, Flow flow) const {
    const int top = levels() - 1, rising = susceptibility + levels(), recoveries = 3 * levels();
    flow(I(0), S(0), force * rate[hidden]);
    flow(outside, R(top), rate[recovery] * infected(y));
    flow(outside, recoveries, rate[recovery] * infected(y));
    each_of(levels(), [&](int level) {
      const auto boosted = [=](int from) { return rate[rising + level - from] * y[I(from)]; };
      flow(S(level), I(level), force * (rate[susceptibility + level] * y[S(level)]));
      flow(I(level), outside, rate[recovery] * y[I(level)]);
      flow(R(level), S(level), rate[waning] * y[R(level)]);
      if (level > 0 && level < top) flow(R(top), R(level), sum(level, boosted));
    });
  }
};

template <class Vector>
Vector read_model(const Plan& plan, const Vector& inputs) {
  return plan.states / 3 == 10 ? read(Serology<10>(plan), plan, inputs)
                               : read(Serology<0>(plan), plan, inputs);
}

}  // namespace flustan

namespace serology_model_namespace {
FLUSTAN_KERNEL
}
