// `infectious` and `flows` in functions/stages.stan, for the stepper.
#ifndef FLUSTAN_STAGES_HPP
#define FLUSTAN_STAGES_HPP

#include "bridge.hpp"

namespace flustan {

template <int kAges>
struct Sentinel : Shape<Ages, 5, 6, kAges> {
  enum { infected, E1, E2, I1, I2 };
  enum { susceptibility, susceptible, latent, recovery, early, late };

  template <class Terms>
  auto infectious(Terms y, Terms rate) const {
    return rate[early] * y[I1] + rate[late] * y[I2];
  }

  template <class Terms, class Force, class Flow>
  void flows(Terms y, Terms rate, Force force, Flow flow) const {
    const auto infections = force * (rate[susceptibility] * (rate[susceptible] - y[infected]));
    flow(outside, infected, infections);
    flow(outside, E1, infections);
    flow(E1, E2, known(rate[latent]) * y[E1]);
    flow(E2, I1, known(rate[latent]) * y[E2]);
    flow(I1, I2, known(rate[recovery]) * y[I1]);
    flow(I2, outside, known(rate[recovery]) * y[I2]);
  }
};

template <class Vector>
Vector read_model(const Plan& plan, const Vector& inputs) {
  if (plan.ages <= 4) return read(Sentinel<4>(), plan, inputs);
  return plan.ages <= 8 ? read(Sentinel<8>(), plan, inputs) : read(Sentinel<24>(), plan, inputs);
}

}  // namespace flustan

#endif
