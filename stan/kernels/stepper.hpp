// `solve` in functions/solving.stan, for any model: fixed steps of fourth-order Runge-Kutta, and
// the same steps taken backwards. That gives the exact gradient in about twice the time of solving,
// however many inputs there are. This header needs nothing from Stan.
//
// A model is a `Shape` with two functions, written in the terms of terms.hpp for one age group:
//   infectious(y, rate)          what its people add to the force of infection
//   flows(y, rate, force, flow)  calls flow(from, to, people a day) for each flow
#ifndef FLUSTAN_STEPPER_HPP
#define FLUSTAN_STEPPER_HPP

#include <cstddef>

#include "terms.hpp"
#include "vectors.hpp"

namespace flustan {

constexpr int outside = -1;  // the other end of a flow that only counts people, or drops them

// The most that a model has of each. If it may have fewer states and rates, it overrides these.
template <class Number_, int kStates, int kRates, int kAges = 1>
struct Shape {
  using Number = Number_;
  static constexpr int most_states = kStates, most_rates = kRates, most_ages = kAges;
  int states() const { return kStates; }
  int rates() const { return kRates; }
};

// What `solve` is given that has no derivative. Ages, states and matrices count from 1.
struct Plan {
  int ages, states, matrices, steps, longest_span;
  int forced_days;  // of `multipliers` and of `imports`
  int readings;
  const double* contacts;
  const int* schedule;                  // read only if there are two matrices
  const int *day, *age, *first, *last;  // of each reading

  int day_before(int reading) const { return reading ? day[reading - 1] : 0; }

  // The time between readings is cut into equal spans, of one day if anything changes by the day.
  int spans_before(int reading) const {
    const int days = day[reading] - day_before(reading);
    return days < 2 || forced_days || matrices > 1 ? days : (days - 1) / longest_span + 1;
  }

  std::size_t all_steps() const {
    std::size_t spans = 0;
    for (int i = 0; i < readings; ++i) spans += spans_before(i);
    return spans * steps;
  }
};

// The inputs are each age's `start` and `rates`, then `multipliers` and `imports`. Ages are held in
// blocks, whose spare lanes stay at zero.
template <class Model>
class Stepper {
 public:
  using Number = typename Model::Number;

  Stepper(const Model& model, const Plan& plan, const double* inputs) : model(model), plan(plan) {
    each_input(in, [&](double& held, int place) { held = inputs[place]; });
    multiplier = inputs + ages() * (model.states() + model.rates());
    const double* given = plan.contacts;
    for (int m = 0; m < plan.matrices; ++m)
      for (int i = 0; i < ages(); ++i)
        for (int j = 0; j < ages(); ++j) lane(columns[m][j], i) = lane(rows[m][i], j) = *given++;
  }

  // In bytes. The tape holds the state at each stage of each step, and the force that it exerts.
  static std::size_t tape_size(const Plan& plan, std::size_t steps) {
    return (4 * steps + 1) * blocks_of(plan.ages) * (plan.states + 1) * sizeof(Number);
  }

  // Without `keep`, the tape need only be one step long. It must be aligned for a Number.
  void solve(void* tape, bool keep, double* readings) {
    Number* y = static_cast<Number*>(tape);
    for (int b = 0; b < blocks(); ++b) each_state([&](int k) { y[b * row() + k] = in.y[b][k]; });
    for (int i = 0; i < plan.readings; ++i) {
      for (int span = 0, spans = plan.spans_before(i); span < spans; ++span) {
        const Span now = span_before(i, span, spans);
        for (int n = 0; n < plan.steps; ++n) y = step(now, y, keep ? y + 4 * slot() : y);
      }
      const unsigned age = plan.age[i] - 1;
      readings[i] = 0;
      for (int k = plan.first[i] - 1; k < plan.last[i]; ++k)
        readings[i] += lane(y + age / kWidth * row() + k, age % kWidth);
    }
  }

  // From the adjoints of the readings to those of the inputs, which must start at zero.
  void pull_back(void* tape, const double* of_readings, double* of_inputs) {
    Number* y = static_cast<Number*>(tape) + 4 * slot() * plan.all_steps();
    double* of_multiplier = of_inputs + ages() * (model.states() + model.rates());
    Inputs of{};
    for (int i = plan.readings - 1; i >= 0; --i) {
      const unsigned age = plan.age[i] - 1;
      for (int k = plan.first[i] - 1; k < plan.last[i]; ++k)
        lane(of.y[age / kWidth] + k, age % kWidth) += of_readings[i];
      for (int spans = plan.spans_before(i), span = spans - 1; span >= 0; --span) {
        Span now = span_before(i, span, spans);
        for (int n = 0; n < plan.steps; ++n) step_back(now, y -= 4 * slot(), of);
        if (!plan.forced_days) continue;
        of_multiplier[now.day] = total(now.of_multiplier);
        of_multiplier[plan.forced_days + now.day] = total(now.of_imports);
      }
    }
    each_input(of, [&](double held, int place) { of_inputs[place] = held; });
  }

 private:
  static constexpr int kWidth = sizeof(Number) / sizeof(double);
  static constexpr int blocks_of(int ages) { return (ages + kWidth - 1) / kWidth; }
  static constexpr int kMostBlocks = blocks_of(Model::most_ages);
  using Terms = Variables<Number>;
  using ByAge = Number[kMostBlocks];
  using States = Number[kMostBlocks][Model::most_states];

  struct Inputs {
    States y;
    Number rates[kMostBlocks][Model::most_rates];
  };

  struct Span {
    int day, matrix;
    double h, multiplier, imports;
    Number of_multiplier, of_imports;
  };

  const Model model;
  const Plan plan;
  Inputs in{};
  ByAge columns[2][Model::most_ages]{}, rows[2][Model::most_ages]{};  // of the contact matrices
  const double* multiplier;

  // Small sizes are known when compiling, so that states can stay in registers. A model of two
  // blocks must therefore be given ages for both.
  int ages() const { return Model::most_ages > 1 ? plan.ages : 1; }
  int blocks() const { return kMostBlocks > 2 ? blocks_of(plan.ages) : kMostBlocks; }
  int row() const { return model.states() + 1; }  // one block on the tape
  int slot() const { return blocks() * row(); }   // one stage
  static Number nothing() { return -Number{}; }   // adding to minus zero compiles to no work

  Span span_before(int reading, int span, int spans) const {
    const int from = plan.day_before(reading), day = from + span, forced = plan.forced_days;
    const double h = 1.0 * (plan.day[reading] - from) / (spans * plan.steps);
    return {day, plan.matrices > 1 ? plan.schedule[day] - 1 : 0, h, forced ? multiplier[day] : 1,
            forced ? multiplier[forced + day] : 0, nothing(), nothing()};
  }

  template <class Visit>
  void each_input(Inputs& held, Visit visit) const {
    for (int age = 0, place = 0; age < ages(); ++age) {
      const int b = age / kWidth, spot = age % kWidth;
      for (int k = 0; k < model.states(); ++k) visit(lane(held.y[b] + k, spot), place++);
      for (int k = 0; k < model.rates(); ++k) visit(lane(held.rates[b] + k, spot), place++);
    }
  }

  template <class Visit>
  void each_state(Visit visit) const {
    each_of(model.states(), visit);
  }

  void multiply(const ByAge* matrix, ByAge& given, ByAge& product) const {
    for (int b = 0; b < blocks(); ++b) product[b] = matrix[0][b] * lane(given, 0);
    for (int j = 1; j < ages(); ++j)
      for (int b = 0; b < blocks(); ++b) product[b] += matrix[j][b] * lane(given, j);
  }

  // Calls `use(place, slope)` with each rate of change at the state `x`.
  template <class Use>
  void slopes(const Span& now, Number* x, Use use) const {
    ByAge infectious, met;
    for (int b = 0; b < blocks(); ++b)
      infectious[b] = model.infectious(Terms{x + b * row()}, Terms{in.rates[b]}).value;
    multiply(columns[now.matrix], infectious, met);
    for (int b = 0; b < blocks(); ++b) {
      const Number force = met[b] * now.multiplier + now.imports;
      Number dx[Model::most_states];
      each_state([&](int k) { dx[k] = nothing(); });
      const auto flow = [&](int from, int to, auto people) {
        if (from != outside) dx[from] -= people.value;
        if (to != outside) dx[to] += people.value;
      };
      model.flows(Terms{x + b * row()}, Terms{in.rates[b]}, Terms{&force}[0], flow);
      x[b * row() + model.states()] = met[b];
      each_state([&](int k) { use(b * row() + k, dx[k]); });
    }
  }

  Number* step(const Span& now, Number* y, Number* next) const {
#pragma GCC unroll 1
    for (int stage = 0; stage < 3; ++stage) {
      Number* x = y + stage * slot();
      const double reach = stage < 2 ? now.h / 2 : now.h;
      slopes(now, x, [&](int i, Number slope) { x[slot() + i] = y[i] + slope * reach; });
    }
    // The three trial states still hold the earlier slopes.
    slopes(now, y + 3 * slot(), [&, sixth = now.h / 6](int i, Number slope) {
      const auto moved = [&](int trial) { return y[trial * slot() + i] - y[i]; };
      next[i] = y[i] + ((moved(1) + moved(2) * 2 + moved(3)) * (1.0 / 3) + slope * sixth);
    });
    return next;
  }

  void step_back(Span& now, Number* y, Inputs& of) const {
    const double h = now.h;
    States of_next, of_dx, of_x;
    ByAge of_met, of_infectious;
    for (int b = 0; b < blocks(); ++b)
      each_state([&](int k) { of_next[b][k] = of.y[b][k], of_dx[b][k] = of.y[b][k] * (h / 6); });
#pragma GCC unroll 1
    for (int stage = 3; stage >= 0; --stage) {
      Number* x = y + stage * slot();
      for (int b = 0; b < blocks(); ++b) {
        const Number met = x[b * row() + model.states()];
        const Number force = met * now.multiplier + now.imports;
        Number of_force = nothing();
        each_state([&](int k) { of_x[b][k] = nothing(); });
        const auto flow = [&](int from, int to, auto people) {
          const Number gained = to != outside ? of_dx[b][to] : nothing();
          people.pull(from != outside ? gained - of_dx[b][from] : gained);
        };
        model.flows(Terms{x + b * row(), of_x[b]}, Terms{in.rates[b], of.rates[b]},
                    Terms{&force, &of_force}[0], flow);
        now.of_imports += of_force;
        now.of_multiplier += of_force * met;
        of_met[b] = of_force * now.multiplier;
      }
      multiply(rows[now.matrix], of_met, of_infectious);
      // The slope before this one has a weight in the step, and one in this trial state.
      const double in_step = stage > 1 ? h / 3 : h / 6, in_trial = stage > 2 ? h : h / 2;
      for (int b = 0; b < blocks(); ++b) {
        model.infectious(Terms{x + b * row(), of_x[b]}, Terms{in.rates[b], of.rates[b]})
            .pull(of_infectious[b]);
        each_state([&](int k) {
          of.y[b][k] += of_x[b][k];
          of_dx[b][k] = of_next[b][k] * in_step + of_x[b][k] * in_trial;
        });
      }
    }
  }
};

}  // namespace flustan

#endif
