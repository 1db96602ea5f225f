// `infectious` and `flows` in functions/outbreak_flows.stan, for the stepper.
#include "bridge.hpp"
#include "convolution.hpp"

namespace flustan {

template <int kStates>
struct Outbreak : Shape<double, kStates, 7> {
  enum { S, E1, E2, I, A, R, T, L, onsets, ill1, ill2 };
  enum { transmission, latent, symptomatic, recovery, waning, protected_, healing };

  template <class Terms>
  auto infectious(Terms y, Terms rate) const {
    return rate[transmission] * y[I];
  }

  template <class Terms, class Force, class Flow>
  void flows(Terms y, Terms rate, Force force, Flow flow) const {
    const auto emerging = rate[latent] * y[E2];
    const auto onset = rate[symptomatic] * emerging;
    const auto waned = rate[waning] * y[R];
    flow(S, E1, force * y[S]);
    flow(E1, E2, rate[latent] * y[E1]);
    flow(E2, A, emerging);
    flow(A, I, onset);
    flow(I, R, rate[recovery] * y[I]);
    flow(A, R, rate[recovery] * y[A]);
    flow(R, T, waned);
    flow(T, L, rate[protected_] * waned);
    flow(T, S, rate[waning] * y[T]);
    flow(outside, onsets, onset);
    if (kStates > ill1) {
      flow(outside, ill1, onset);
      flow(ill1, ill2, rate[healing] * y[ill1]);
      flow(ill2, outside, rate[healing] * y[ill2]);
    }
  }
};

template <class Vector>
Vector read_model(const Plan& plan, const Vector& inputs) {
  return plan.states == 9 ? read(Outbreak<9>(), plan, inputs) : read(Outbreak<11>(), plan, inputs);
}

}  // namespace flustan

namespace outbreak_ode_model_namespace {
FLUSTAN_KERNEL
using flustan::convolved;
}
