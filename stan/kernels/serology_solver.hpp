// The serology equations solved: to every state, or to each serum's chance and back to the inputs.
#ifndef FLUSTAN_SEROLOGY_SOLVER_HPP
#define FLUSTAN_SEROLOGY_SOLVER_HPP

#include <cstddef>
#include <vector>

#include "reverse_stepper.hpp"
#include "serology_flows.hpp"

namespace flustan {

// As in serology.stan, and numbered from 1: output day, age, lowest and highest level.
// Sorted by day.
using Cells = std::vector<std::vector<int>>;

// Influenza is often slow enough for steps of several days. The time between two output days is cut
// into equal spans of at most `longest` days, and the stepper takes each span for one of its days.
struct Spans {
  std::vector<double> lengths;
  std::vector<int> outputs;  // the number of spans before each output day

  Spans(const std::vector<int>& days, int longest) {
    int reached = 0;
    for (const int day : days) {
      const int count = (day - reached + longest - 1) / longest;
      for (int i = 0; i < count; ++i) lengths.push_back(1.0 * (day - reached) / count);
      outputs.push_back(lengths.size());
      reached = day;
    }
  }
};

// `inputs` and their adjoints are laid out as by `packed` in serology.stan.
template <int kLevels>
struct SerologySolver {
  int n_ages, n_levels;
  const Spans& spans;
  int steps_per_span;

  using Flows = SerologyFlows<kLevels>;

  std::size_t tape_length() const {
    const Flows shape{n_ages, n_levels, 0, 0};
    return tape_size(shape.blocks() * shape.states(), spans.outputs, steps_per_span);
  }

  // With `cells`, the outputs are the share of S + R at each one's age that lies in its levels, and
  // after those the totals of S + R. Without, they are every state on each output day.
  void solve(const double* inputs, const Cells* cells, double* outputs, Ages* tape) const {
    const Flows f = flows(inputs);
    const AgeMatrix in = blocked(inputs, f.inputs());
    AgeMatrix start(f.blocks() * f.states());
    each_start(f, [&](int state, int input) { start[state] = in[input]; });
    const auto change = [&](int span, const AgeMatrix& y, AgeMatrix& dy) {
      f.change(spans.lengths[span], in.data(), y.data(), dy.data());
    };
    std::size_t next = 0;
    const auto record = [&](std::size_t row, const AgeMatrix& y) {
      if (!cells) return unblock(y, f.states(), outputs + row * f.states() * n_ages);
      for (; next < cells->size() && (*cells)[next][0] == int(row) + 1; ++next) {
        double inside = 0, all = 0;
        each_level((*cells)[next], [&](int S, int R, int lane, bool allowed) {
          const double people = y[S].v[lane] + y[R].v[lane];
          all += people;
          inside += allowed * people;
        });
        outputs[next] = inside / all;
        outputs[cells->size() + next] = all;
      }
    };
    integrate_taped(start, change, spans.outputs, steps_per_span, record, tape);
  }

  // `outputs` and `tape` are as `solve` left them.
  void pull_back(const double* inputs, const Cells& cells, const double* outputs, const Ages* tape,
                 const double* of_shares, double* of_inputs) const {
    const Flows f = flows(inputs);
    const AgeMatrix in = blocked(inputs, f.inputs());
    AgeMatrix of_in(in.size()), adjoint(f.blocks() * f.states());
    Ages of_rates[2] = {};
    int next = cells.size() - 1;
    const auto unrecord = [&](int row, AgeMatrix& of_y) {
      for (; next >= 0 && cells[next][0] == row + 1; --next) {
        const double scale = of_shares[next] / outputs[cells.size() + next];
        each_level(cells[next], [&](int S, int R, int lane, bool allowed) {
          of_y[S].v[lane] += scale * (allowed - outputs[next]);
          of_y[R].v[lane] += scale * (allowed - outputs[next]);
        });
      }
    };
    const auto unchange = [&](int span, const Ages* y, const AgeMatrix& of_dy, AgeMatrix& of_y) {
      f.unchange(spans.lengths[span], in.data(), y, of_dy.data(), of_y.data(), of_in.data(),
                 of_rates);
    };
    integrate_back(adjoint, unchange, spans.outputs, steps_per_span, unrecord, tape);
    each_start(f, [&](int state, int input) { of_in[input] = adjoint[state]; });
    unblock(of_in, f.inputs(), of_inputs);
    for (int i = 0; i < 2; ++i) of_inputs[n_ages * f.inputs() + i] = total(of_rates[i]);
  }

 private:
  Flows flows(const double* inputs) const {
    const double* rates = inputs + n_ages * Flows{n_ages, n_levels, 0, 0}.inputs();
    return {n_ages, n_levels, rates[0], rates[1]};
  }

  // The states that start above zero, each with its input: S, and I at level 0.
  template <class Visit>
  void each_start(const Flows& f, const Visit& visit) const {
    for (int block = 0; block < f.blocks(); ++block) {
      for (int i = 0; i < n_levels; ++i) visit(block * f.states() + i, block * f.inputs() + i);
      visit(block * f.states() + n_levels, block * f.inputs() + f.seeded());
    }
  }

  template <class Visit>
  void each_level(const std::vector<int>& cell, const Visit& visit) const {
    const int age = cell[1] - 1, first = age / Ages::kSize * (3 * n_levels + 1);
    const int lane = age % Ages::kSize;
    for (int i = 0; i < n_levels; ++i)
      visit(first + i, first + 2 * n_levels + i, lane, cell[2] <= i + 1 && i < cell[3]);
  }

  AgeMatrix blocked(const double* matrix, int columns) const {
    AgeMatrix blocks((n_ages + Ages::kSize - 1) / Ages::kSize * columns);
    for (int column = 0; column < columns; ++column)
      for (int age = 0; age < n_ages; ++age)
        blocks[age / Ages::kSize * columns + column].v[age % Ages::kSize] = *matrix++;
    return blocks;
  }

  void unblock(const AgeMatrix& blocks, int columns, double* matrix) const {
    for (int column = 0; column < columns; ++column)
      for (int age = 0; age < n_ages; ++age)
        *matrix++ = blocks[age / Ages::kSize * columns + column].v[age % Ages::kSize];
  }
};

}  // namespace flustan

#endif
