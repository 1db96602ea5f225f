// `followed` in functions/whitening.stan, which has the equations, and its derivatives.
#ifndef FLUSTAN_FOLLOWING_HPP
#define FLUSTAN_FOLLOWING_HPP

#include <cmath>

#include "stages.hpp"

namespace flustan {

// The epidemic is solved one piece at a time, with each piece's drift from the pieces before it.
template <class Model>
class Follower {
 public:
  // `sizes` are the numbers of ages, pieces, days in a piece, days in `pushed`, and steps a day.
  // `gains` has three numbers for each piece. `room(count)` gives memory that outlasts this.
  template <class Room>
  Follower(const double* given, const Ints& sizes, const double* contacts, const int* schedule,
           const double* gains, Room room)
      : ages(sizes[0]), count(sizes[1]), days(sizes[2]), n_pushed(sizes[3]), in(given),
        forcing(ages * kEach), width(forcing + 2 * days), gone(room(4 * count)),
        signal(gone + count), by_last(signal + count), by_before(by_last + count),
        inputs(room(count * width)), plans(reinterpret_cast<Plan*>(room(count * kPlan))),
        tapes(reinterpret_cast<void**>(room(count))), drift(room(count)) {
    int* every = reinterpret_cast<int*>(room(2 * ages * kStates));
    const int n = ages * kStates;
    for (int i = 0; i < n; ++i)
      every[i] = days, every[n + i] = i / kStates + 1, every[2 * n + i] = i % kStates + 1;
    Plan plan = {ages,     kStates,  2,     1,         1,            days, n,
                 contacts, schedule, every, every + n, every + 2 * n, every + 2 * n};
    Reals ends(n);
    std::copy_n(in + first(), forcing, inputs);
    gone[0] = 0;
    for (int k = 0; k < count; ++k, plan.schedule += days) {
      sense(k, gains + 3 * k);
      drift[k] = in[kGiven + k] - in[weight] * signal[k];
      if (k + 1 == count) break;
      double* now = inputs + k * width;
      const double Rt = in[Re] * force(k, now + forcing) * (1 - gone[k]);
      if (!(Rt < 100)) throw std::domain_error("a rate is in the hundreds a day");
      plan.steps = sizes[4] * std::max(1.0, std::ceil(Rt / 2));
      plans[k] = plan;
      const std::size_t bytes = Stepper<Model>::tape_size(plan, days * plan.steps) + kAlignment;
      tapes[k] = aligned(room(bytes / sizeof(double)));
      run([&] { Stepper<Model>(Model(), plan, now).solve(tapes[k], true, ends.data()); });
      std::copy_n(now, forcing, now + width);
      gone[k + 1] = 0;
      for (int a = 0; a < ages; ++a) {
        std::copy_n(&ends[a * kStates], kStates, now + width + a * kEach);
        gone[k + 1] += in[gone_by() + a] * ends[a * kStates];
      }
    }
  }

  // `of_drift` is used up. `of_in` must start at zero.
  void pull_back(double* of_drift, double* of_in) const {
    Reals of_gone(count), of_ends(ages * kStates), of_now(width);
    for (int k = count - 1; k >= 0; --k) {
      if (k + 1 < count) {
        const double* now = inputs + k * width;
        for (int a = 0; a < ages; ++a) {
          of_ends[a * kStates] += of_gone[k + 1] * in[gone_by() + a];
          of_in[gone_by() + a] += of_gone[k + 1] * now[width + a * kEach];
        }
        std::fill(of_now.begin(), of_now.end(), 0.0);
        run([&] {
          Stepper<Model>(Model(), plans[k], now).pull_back(tapes[k], of_ends.data(), of_now.data());
        });
        for (int i = 0; i < forcing; ++i) {
          if (i % kEach < kStates) of_ends[i / kEach * kStates + i % kEach] = of_now[i];
          if (i % kEach >= kStates || k == 0) of_in[first() + i] += of_now[i];
        }
        for (int day = 0; day < days; ++day) {
          const double of_log = of_now[forcing + day] * now[forcing + day];
          const double across = (day + 0.5) / days;
          const int today = pushed() + k * days + day;
          of_drift[k] += of_log * across;
          if (k > 0) of_drift[k - 1] += of_log * (1 - across);
          if (n_pushed) of_in[today] += of_log / in[today];
          of_in[hazard] += of_now[forcing + days + day];
        }
      }
      of_in[kGiven + k] = of_drift[k];
      of_in[weight] -= of_drift[k] * signal[k];
      of_gone[k] -= of_drift[k] * in[weight] * by_last[k];
      if (k > 0) of_gone[k - 1] -= of_drift[k] * in[weight] * by_before[k];
    }
  }

  Eigen::Map<const Eigen::VectorXd> found() const { return {drift, count}; }

 private:
  enum { weight, hazard, Re, kGiven };
  enum { kStates = Model::most_states, kEach = kStates + Model::most_rates };
  enum { kPlan = sizeof(Plan) / sizeof(double) + 1 };
  const int ages, count, days, n_pushed;
  const double* in;
  const int forcing, width;  // of a piece's inputs: where its multipliers begin, and all of them
  double *gone, *signal, *by_last, *by_before, *inputs;
  Plan* plans;
  void** tapes;
  double* drift;

  int gone_by() const { return kGiven + count; }
  int first() const { return gone_by() + ages; }
  int pushed() const { return first() + forcing; }

  void sense(int k, const double* gains) const {
    signal[k] = by_last[k] = by_before[k] = 0;
    if (k == 0) return;
    const double power = gains[0], ahead = gains[1], gain = gains[2];
    const double fresh = std::fabs(gone[k] - gone[k - 1]) + 1e-14;
    const double left = 1 - gone[k] - ahead * fresh, root = std::sqrt(left * left + 0.01);
    const double by_fresh = gain / fresh - ahead * power / root;
    signal[k] = power * std::log(left + root) + gain * std::log(fresh);
    by_last[k] = by_fresh - power / root;
    by_before[k] = -by_fresh;
  }

  // Writes piece k's multipliers and imports, and gives the highest multiplier.
  double force(int k, double* multipliers) const {
    const double before = k ? drift[k - 1] : 0, day_on = std::exp((drift[k] - before) / days);
    double today = std::exp(before) * std::sqrt(day_on), highest = 0;
    for (int day = 0; day < days; ++day, today *= day_on) {
      multipliers[day] = n_pushed ? today * in[pushed() + k * days + day] : today;
      multipliers[days + day] = in[hazard];
      highest = multipliers[day] < highest ? highest : multipliers[day];
    }
    return highest;
  }
};

template <class Model>
Eigen::VectorXd follow(const Eigen::VectorXd& inputs, const Ints& sizes, const Reals& contacts,
                       const Ints& schedule, const Reals& gains) {
  std::vector<std::unique_ptr<double[]>> held;
  const auto room = [&](std::size_t count) {
    held.emplace_back(new double[count]);
    return held.back().get();
  };
  return Follower<Model>(inputs.data(), sizes, contacts.data(), schedule.data(), gains.data(), room)
      .found();
}

template <class Model>
VarVector follow(const VarVector& inputs, const Ints& sizes, const Reals& contacts,
                 const Ints& schedule, const Reals& gains) {
  stan::arena_t<VarVector> causes = inputs;
  const stan::arena_t<Eigen::VectorXd> given = inputs.val();
  const auto held = held_for(inputs);
  const Follower<Model> follower(given.data(), sizes, held(contacts), held(schedule), gains.data(),
                                 on_arena<double>);
  stan::arena_t<VarVector> drift(sizes[1]);
  for (int k = 0; k < sizes[1]; ++k) drift(k) = follower.found()(k);
  stan::math::reverse_pass_callback([follower, causes, drift]() mutable {
    Eigen::VectorXd of_drift = drift.adj(), of_inputs = Eigen::VectorXd::Zero(causes.size());
    follower.pull_back(of_drift.data(), of_inputs.data());
    causes.adj() += of_inputs;
  });
  return drift;
}

}  // namespace flustan

#define FLUSTAN_FOLLOWING_FOR(Vector)                                                            \
  inline Vector followed(const Vector& inputs, const flustan::Ints& sizes,                       \
                         const flustan::Reals& contacts, const flustan::Ints& schedule,          \
                         const flustan::Reals& gains, std::ostream*) {                           \
    using namespace flustan;                                                                     \
    if (sizes[0] <= 4) return follow<Sentinel<4>>(inputs, sizes, contacts, schedule, gains);     \
    if (sizes[0] <= 8) return follow<Sentinel<8>>(inputs, sizes, contacts, schedule, gains);     \
    return follow<Sentinel<24>>(inputs, sizes, contacts, schedule, gains);                       \
  }
#define FLUSTAN_FOLLOWING \
  FLUSTAN_FOLLOWING_FOR(Eigen::VectorXd) FLUSTAN_FOLLOWING_FOR(flustan::VarVector)

#endif
