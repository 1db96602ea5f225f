// `whitened` in functions/whitening.stan, which has the equations, and its derivatives.
#ifndef FLUSTAN_WHITENING_HPP
#define FLUSTAN_WHITENING_HPP

#include <cmath>

#include "bridge.hpp"

namespace flustan {

// It points into the program's data, which outlive every gradient.
struct Block {
  int size, n_parents, sd, first;  // `sd` and `first` are places among the inputs
  const int *places, *parents;
  const double *information, *pull, *axes, *slopes;  // the matrices go row by row
};

inline double dot(const double* a, const double* b, int n) {
  double sums[8] = {}, sum = 0;
  int i = 0;
  for (; i + 8 <= n; i += 8)
    for (int k = 0; k < 8; ++k) sums[k] += a[i + k] * b[i + k];
  for (; i < n; ++i) sum += a[i] * b[i];
  for (double each : sums) sum += each;
  return sum;
}

inline void add_times(double* __restrict to, double times, const double* __restrict from, int n) {
  for (int i = 0; i < n; ++i) to[i] += times * from[i];
}

class Whitening {
 public:
  // `memory` has room for twice the inputs and twice the outputs, and lasts until `pull_back`.
  Whitening(const Ints& layout, const Reals& numbers, int n_inputs, Block* blocks, double* memory)
      : n_blocks(layout[1]), n_values(layout[0]), blocks(blocks), inputs(memory),
        pulls(inputs + n_inputs), standard(pulls + n_inputs), actual(standard + n_values + 1) {
    const int* next = layout.data() + 2;
    const double* at = numbers.data();
    for (int b = 0, first = 0; b < n_blocks; ++b) {
      const int n = next[0], p = next[1];
      blocks[b] = {n, p, next[2], first, next + 3, next + 3 + n,
                   at, at + n, at + 2 * n, at + (2 + n) * n};
      next += 3 + n + p, at += (2 + n + p) * n, first += n;
    }
    std::fill(standard, actual + n_values, 0.0);
  }

  // The standardised values, and then the log Jacobian.
  const double* forward(const double* given, int n_inputs) const {
    std::copy(given, given + n_inputs, inputs);
    Reals known(n_values), out(n_values);
    run([&] {
      for (const Block* b = blocks; b < blocks + n_blocks; ++b) {
        const double sd = inputs[b->sd];
        for (int j = 0; j < b->n_parents; ++j) known[j] = actual[b->parents[j]];
        std::fill_n(out.begin(), b->size, 0.0);
        for (int i = 0; i < b->size; ++i) {
          const double c = 1 / std::sqrt(1 + b->information[i] * sd * sd);
          const double pull = pulls[b->first + i] =
              b->pull[i] + dot(b->slopes + i * b->n_parents, known.data(), b->n_parents);
          const double along = c * (inputs[b->first + i] + c * sd * pull);
          add_times(out.data(), along, b->axes + i * b->size, b->size);
          standard[n_values] += std::log(c);
        }
        for (int i = 0; i < b->size; ++i)
          standard[b->places[i]] = out[i], actual[b->places[i]] = sd * out[i];
      }
    });
    return standard;
  }

  // `of_inputs` must start at zero.
  void pull_back(const double* of_outputs, double* of_inputs) const {
    Reals of_actual(n_values), of_known(n_values), of_out(n_values);
    run([&] {
      for (int place = n_blocks - 1; place >= 0; --place) {
        const Block* b = blocks + place;
        const double sd = inputs[b->sd];
        for (int i = 0; i < b->size; ++i) {
          const int at = b->places[i];
          of_out[i] = of_outputs[at] + sd * of_actual[at];
          of_inputs[b->sd] += of_actual[at] * standard[at];
        }
        std::fill_n(of_known.begin(), b->n_parents, 0.0);
        for (int i = 0; i < b->size; ++i) {
          const double c = 1 / std::sqrt(1 + b->information[i] * sd * sd);
          const double raw = inputs[b->first + i], pull = pulls[b->first + i];
          const double of_along = dot(b->axes + i * b->size, of_out.data(), b->size);
          const double of_log_c = of_along * c * (raw + 2 * c * sd * pull) + of_outputs[n_values];
          of_inputs[b->first + i] = of_along * c;
          of_inputs[b->sd] += c * c * (of_along * pull - of_log_c * b->information[i] * sd);
          add_times(of_known.data(), of_along * c * c * sd, b->slopes + i * b->n_parents,
                    b->n_parents);
        }
        for (int j = 0; j < b->n_parents; ++j) of_actual[b->parents[j]] += of_known[j];
      }
    });
  }

 private:
  const int n_blocks, n_values;
  const Block* blocks;
  double *inputs, *pulls, *standard, *actual;
};

inline Eigen::VectorXd whiten(const Eigen::VectorXd& inputs, const Ints& layout,
                              const Reals& numbers) {
  std::vector<Block> blocks(layout[1]);
  Reals memory(2 * (inputs.size() + layout[0] + 1));
  const Whitening map(layout, numbers, inputs.size(), blocks.data(), memory.data());
  const double* found = map.forward(inputs.data(), inputs.size());
  return Eigen::Map<const Eigen::VectorXd>(found, layout[0] + 1);
}

inline VarVector whiten(const VarVector& inputs, const Ints& layout, const Reals& numbers) {
  const int n = inputs.size(), n_outputs = layout[0] + 1;
  const Whitening map(layout, numbers, n, on_arena<Block>(layout[1]),
                      on_arena<double>(2 * (n + n_outputs)));
  stan::arena_t<VarVector> causes = inputs, outputs(n_outputs);
  const Eigen::VectorXd given = inputs.val();
  const double* found = map.forward(given.data(), n);
  for (int i = 0; i < n_outputs; ++i) outputs(i) = found[i];
  stan::math::reverse_pass_callback([map, causes, outputs]() mutable {
    const Eigen::VectorXd of_outputs = outputs.adj();
    Eigen::VectorXd of_inputs = Eigen::VectorXd::Zero(causes.size());
    map.pull_back(of_outputs.data(), of_inputs.data());
    causes.adj() += of_inputs;
  });
  return outputs;
}

}  // namespace flustan

#define FLUSTAN_WHITENING_FOR(Vector)                                       \
  inline Vector whitened(const Vector& inputs, const flustan::Ints& layout, \
                         const flustan::Reals& numbers, std::ostream*) {    \
    return flustan::whiten(inputs, layout, numbers);                        \
  }
#define FLUSTAN_WHITENING \
  FLUSTAN_WHITENING_FOR(Eigen::VectorXd) FLUSTAN_WHITENING_FOR(flustan::VarVector)

#endif
