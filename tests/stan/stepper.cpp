// An SIR model with loss of immunity on the stepper, for test_stepper.py to call.
#include <memory>

#include "stepper.hpp"

using namespace flustan;

template <class Number, int kAges>
struct Sirs : Shape<Number, 3, 3, kAges> {
  enum { S, I, R };
  enum { infectivity, recovery, waning };

  template <class Terms>
  auto infectious(Terms y, Terms rate) const {
    return rate[infectivity] * y[I];
  }

  template <class Terms, class Force, class Flow>
  void flows(Terms y, Terms rate, Force force, Flow flow) const {
    flow(S, I, force * y[S]);
    flow(I, R, rate[recovery] * y[I]);
    flow(R, S, rate[waning] * (sum(2, [=](int k) { return y[I + k]; }) - y[I]));
  }
};

template <class Model>
void both_ways(const Plan& plan, const double* inputs, double* readings, const double* weights,
               double* gradient) {
  std::size_t size = Stepper<Model>::tape_size(plan, plan.all_steps()) + 64;
  const std::unique_ptr<char[]> memory(new char[size]);
  void* tape = memory.get();
  std::align(64, 1, tape, size);
  run([&] {
    Stepper<Model> stepper(Model(), plan, inputs);
    stepper.solve(tape, gradient, readings);
    if (gradient) stepper.pull_back(tape, weights, gradient);
  });
}

// `sizes` are the first fields of a Plan. `gradient` is that of the readings' weighted sum, or null.
extern "C" void solve(const int* sizes, const double* contacts, const int* schedule, const int* at,
                      const double* inputs, double* readings, const double* weights,
                      double* gradient) {
  const int ages = sizes[0], n = sizes[6];
  const Plan plan{ages, sizes[1], sizes[2], sizes[3], sizes[4],   sizes[5],  n,
                  contacts, schedule, at,   at + n,   at + 2 * n, at + 3 * n};
  const auto solver = ages == 1 ? both_ways<Sirs<double, 1>>
                      : ages > 4 && ages <= 8 ? both_ways<Sirs<Ages, 8>> : both_ways<Sirs<Ages, 24>>;
  solver(plan, inputs, readings, weights, gradient);
}
