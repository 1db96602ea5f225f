// Hands the stepper to Stan, as `kernel` in functions/solving.stan.
#ifndef FLUSTAN_BRIDGE_HPP
#define FLUSTAN_BRIDGE_HPP

#include <stan/math/rev.hpp>
#include <memory>
#include <stdexcept>
#include <vector>

#include "printing.hpp"
#include "stepper.hpp"

namespace flustan {

using VarVector = Eigen::Matrix<stan::math::var, Eigen::Dynamic, 1>;
using Ints = std::vector<int>;
using Reals = std::vector<double>;

// A longer tape is made again for the reverse pass, so that only one exists at a time.
constexpr std::size_t kLongestKeptTape = 8e6, kLongestTape = 1e9, kAlignment = 64;

// Lasts until Stan has the gradient.
template <class T>
T* on_arena(std::size_t count) {
  return stan::math::ChainableStack::instance_->memalloc_.alloc_array<T>(count);
}

inline void* aligned(void* memory) {
  std::size_t room = kAlignment;
  return std::align(kAlignment, 1, memory, room);
}

// `held(array)` gives its elements, for as long as the plan is needed.
template <class Held>
Plan plan_of(const Ints& sizes, const Reals& contacts, const Ints& schedule,
             const std::vector<Ints>& readings, Held held) {
  const int ages = sizes[0], matrices = contacts.size() / (ages * ages), forced = sizes[4];
  const int days = readings[0].empty() ? 0 : readings[0].back();
  if (!std::is_sorted(readings[0].begin(), readings[0].end()) || matrices > 2 ||
      (forced && forced < days) || (matrices > 1 && int(schedule.size()) < days))
    throw std::invalid_argument("readings must be in order, and within the days that are given");
  return {ages, sizes[1], matrices, sizes[2], sizes[3], forced, int(readings[0].size()),
          held(contacts), held(schedule), held(readings[0]), held(readings[1]), held(readings[2]),
          held(readings[3])};
}

// Without a tape, the steps are not kept.
template <class Model>
void solve(const Model& model, const Plan& plan, const double* inputs, void* tape, double* read) {
  std::vector<char> one_step(tape ? 0 : Stepper<Model>::tape_size(plan, 1) + kAlignment);
  void* memory = aligned(tape ? tape : one_step.data());
  run([&] { Stepper<Model>(model, plan, inputs).solve(memory, tape, read); });
}

template <class Model>
Eigen::VectorXd read(const Model& model, const Plan& plan, const Eigen::VectorXd& inputs) {
  Eigen::VectorXd readings(plan.readings);
  solve(model, plan, inputs.data(), nullptr, readings.data());
  return readings;
}

template <class Model>
VarVector read(const Model& model, const Plan& plan, const VarVector& inputs) {
  const std::size_t size = Stepper<Model>::tape_size(plan, plan.all_steps()) + kAlignment;
  if (size > kLongestTape) throw std::domain_error("the rates are too fast for so many days");
  char* kept = size > kLongestKeptTape ? nullptr : on_arena<char>(size);
  stan::arena_t<VarVector> causes = inputs, readings(plan.readings);
  stan::arena_t<Eigen::VectorXd> given = inputs.val(), found(plan.readings);
  solve(model, plan, given.data(), kept, found.data());
  for (int i = 0; i < plan.readings; ++i) readings(i) = found(i);
  stan::math::reverse_pass_callback([=]() mutable {
    const std::unique_ptr<char[]> again(kept ? nullptr : new char[size]);
    if (again) solve(model, plan, given.data(), again.get(), found.data());
    void* tape = aligned(kept ? kept : again.get());
    Eigen::VectorXd of_inputs = Eigen::VectorXd::Zero(given.size());
    found = readings.adj();
    run([&] {
      Stepper<Model>(model, plan, given.data()).pull_back(tape, found.data(), of_inputs.data());
    });
    causes.adj() += of_inputs;
  });
  return readings;
}

inline auto held_for(const Eigen::VectorXd&) {
  return [](const auto& array) { return array.data(); };
}

inline auto held_for(const VarVector&) {
  return [](const auto& array) {
    auto* copy = on_arena<std::decay_t<decltype(array[0])>>(array.size());
    std::copy(array.begin(), array.end(), copy);
    return copy;
  };
}

}  // namespace flustan

// Goes in the program's namespace. `read_model(plan, inputs)` must pick the model and `read` it.
#define FLUSTAN_KERNEL_FOR(Vector)                                                               \
  inline Vector kernel(const Vector& inputs, const flustan::Ints& sizes,                         \
                       const flustan::Reals& contacts, const flustan::Ints& schedule,            \
                       const std::vector<flustan::Ints>& readings, std::ostream*) {              \
    return flustan::read_model(                                                                  \
        flustan::plan_of(sizes, contacts, schedule, readings, flustan::held_for(inputs)), inputs); \
  }
#define FLUSTAN_KERNEL FLUSTAN_KERNEL_FOR(Eigen::VectorXd) FLUSTAN_KERNEL_FOR(flustan::VarVector)

#endif
