// Priors arrive as data, so that any parameter can be fixed or given a prior without recompiling.
// A prior is {family, a, b, lowest, highest}; flustan/choices/priors.py numbers the families.
// A free parameter is sampled as an unbounded `raw` value and mapped between its two bounds.

int is_free(array[] real prior) {
  return prior[1] > 0;
}

int count_free(array[,] real priors) {
  int n = 0;
  for (i in 1:size(priors)) n += is_free(priors[i]);
  return n;
}

// A fixed parameter's bounds both equal its value.
real lowest(array[] real prior) {
  return prior[4];
}

real highest(array[] real prior) {
  return prior[5];
}

real between(real raw, real low, real high) {
  if (is_inf(low)) return is_inf(high) ? raw : high - exp(raw);
  if (is_inf(high)) return low + exp(raw);
  return low + (high - low) * inv_logit(raw);
}

// The log Jacobian of `between`.
real log_slope(real raw, real low, real high) {
  if (is_inf(low)) return is_inf(high) ? 0 : raw;
  if (is_inf(high)) return raw;
  return log(high - low) + raw - 2 * log1p_exp(raw);
}

// Log density up to a constant. Zero for a fixed parameter.
real prior_density(real x, array[] real prior) {
  if (prior[1] < 2) return 0;  // fixed, uniform
  if (prior[1] == 2) return -0.5 * square((x - prior[2]) / prior[3]);  // normal
  if (prior[1] == 3) {  // lognormal
    real log_x = log(x);
    return -0.5 * square((log_x - prior[2]) / prior[3]) - log_x;
  }
  if (prior[1] == 4) return (prior[2] - 1) * log(x) + (prior[3] - 1) * log1m(x);  // beta
  if (prior[1] == 5) return (prior[2] - 1) * log(x) - prior[3] * x;  // gamma
  if (prior[1] == 6) return -prior[2] * x;  // exponential
  if (prior[1] == 7) return -0.5 * square(x / prior[2]);  // halfnormal
  if (prior[1] == 8)  // logitnormal
    return -0.5 * square((logit(x) - prior[2]) / prior[3]) - log(x) - log1m(x);
  return -0.5 / (x * square(prior[2])) - 1.5 * log(x);  // inv_sqrt_halfnormal
}

real prior_lpdf(real x, data array[] real prior) {
  return prior_density(x, prior);
}

real priors_lpdf(vector x, data array[,] real priors) {
  real total = 0;
  for (i in 1:size(priors)) total += prior_density(x[i], priors[i]);
  return total;
}

real between_jacobian(real raw, real low, real high) {
  jacobian += log_slope(raw, low, high);
  return between(raw, low, high);
}

// A parameter's value. `raw` has an element only if it is free.
real value_jacobian(vector raw, data array[] real prior) {
  return is_free(prior) ? between_jacobian(raw[1], lowest(prior), highest(prior)) : lowest(prior);
}

// Those of a parameter with labels. `raw` has an element for each that is free.
vector values_jacobian(vector raw, data array[,] real priors) {
  vector[size(priors)] x;
  int used = 0;
  for (i in 1:size(priors)) {
    used += is_free(priors[i]);
    x[i] = is_free(priors[i]) ? between_jacobian(raw[used], lowest(priors[i]), highest(priors[i]))
                              : lowest(priors[i]);
  }
  return x;
}

// The same without the Jacobian, for generated quantities and for coordinates.
real value(vector raw, array[] real prior) {
  return is_free(prior) ? between(raw[1], lowest(prior), highest(prior)) : lowest(prior);
}

// The prior density of value(raw, prior), on the raw scale.
real log_prior(real x, vector raw, array[] real prior) {
  if (!is_free(prior)) return 0;
  return prior_density(x, prior) + log_slope(raw[1], lowest(prior), highest(prior));
}
