// Priors arrive as data, so that any parameter can be fixed or given a prior without recompiling.
// A prior is a row [family, a, b, lowest, highest]; flustan/priors.py numbers the families.
// A free parameter is sampled as an unbounded `raw` value and mapped between its two bounds.

int is_free(row_vector prior) {
  return prior[1] > 0;
}

int count_free(matrix priors) {
  int n = 0;
  for (i in 1:rows(priors)) n += is_free(priors[i]);
  return n;
}

// The length to declare for a parameter with `n` sampled elements. Old CmdStans cannot generate
// quantities for a program with an empty parameter, so at that stage the engine fills in a zero.
int raw_size(int n, int detail) {
  return n == 0 && detail > 0 ? 1 : n;
}

// A fixed parameter's bounds both equal its value.
real lowest(row_vector prior) {
  return prior[4];
}

real highest(row_vector prior) {
  return prior[5];
}

real between(real raw, real low, real high) {
  if (is_inf(low)) return is_inf(high) ? raw : high - exp(raw);
  if (is_inf(high)) return low + exp(raw);
  return low + (high - low) * inv_logit(raw);
}

// The log Jacobian of `between`. (Newer Stans reserve names that end in _jacobian.)
real log_slope(real raw, real low, real high) {
  if (is_inf(low)) return is_inf(high) ? 0 : raw;
  if (is_inf(high)) return raw;
  return log(high - low) + raw - 2 * log1p_exp(raw);
}

// Log density up to a constant. Zero for a fixed parameter.
real prior_density(real x, row_vector prior) {
  real family = prior[1];
  if (family < 2) return 0;  // fixed, uniform
  if (family == 2) return -0.5 * square((x - prior[2]) / prior[3]);  // normal
  if (family == 3) {  // lognormal
    real log_x = log(x);
    return -0.5 * square((log_x - prior[2]) / prior[3]) - log_x;
  }
  if (family == 4) return (prior[2] - 1) * log(x) + (prior[3] - 1) * log1m(x);  // beta
  if (family == 5) return (prior[2] - 1) * log(x) - prior[3] * x;  // gamma
  if (family == 6) return -prior[2] * x;  // exponential
  if (family == 7) return -0.5 * square(x / prior[2]);  // halfnormal
  if (family == 8)  // logitnormal
    return -0.5 * square((logit(x) - prior[2]) / prior[3]) - log(x) - log1m(x);
  return -0.5 / (x * square(prior[2])) - 1.5 * log(x);  // inv_sqrt_halfnormal
}

// One parameter: `raw` is read only if it is free.
real value(vector raw, row_vector prior) {
  return is_free(prior) ? between(raw[1], lowest(prior), highest(prior)) : lowest(prior);
}

// The prior density of value(raw, prior), on the raw scale.
real log_prior(real x, vector raw, row_vector prior) {
  if (!is_free(prior)) return 0;
  return prior_density(x, prior) + log_slope(raw[1], lowest(prior), highest(prior));
}

// A parameter with labels: a row of `priors` for each label, an element of `raw` for each free one.
vector values(vector raw, matrix priors) {
  vector[rows(priors)] x;
  int used = 0;
  for (i in 1:rows(priors)) {
    used += is_free(priors[i]);
    x[i] = is_free(priors[i]) ? value(segment(raw, used, 1), priors[i]) : lowest(priors[i]);
  }
  return x;
}

real log_priors(vector x, vector raw, matrix priors) {
  real total = 0;
  int used = 0;
  for (i in 1:rows(priors)) {
    if (is_free(priors[i])) {
      used += 1;
      total += log_prior(x[i], segment(raw, used, 1), priors[i]);
    }
  }
  return total;
}
