// Shares that differ between ages, or between weeks, and are pooled partially on the logit scale.

// Keeps logarithms finite when a share is fixed at 0 or 1.
real inside(real share) {
  return 1e-12 + (1 - 2e-12) * share;
}

vector averaging(vector inputs, array[] real weights);  // kernels/attack_rate_kernel.hpp

// The groups' shares, and the log prior density of `raw`, which has an element fewer.
//
// The shares are inv_logit(level + basis * contrast), at the level that makes their weighted mean
// `overall`. So the overall share keeps its own prior, however the groups differ.
//
// Contrasts are normal(0, spread) a priori. `information` and `pull` are the precision and the
// precision-weighted mean of a rough normal likelihood for each. They only choose coordinates:
// `raw` is then close to standard normal whether the data or the prior dominate, so there is no
// funnel at either end of `spread`. The data arguments may be longer than the groups need.
tuple(vector, real) pooled_shares(vector raw, real overall, real spread, data vector weight,
                                  data matrix basis, data vector information, data vector pull) {
  int n = rows(raw);
  vector[n] scale = inv_sqrt(inv_square(spread) + head(information, n));
  vector[n] contrast = scale .* (raw + scale .* head(pull, n));
  real density = sum(log(scale)) - n * log(spread) - 0.5 * dot_self(contrast) / square(spread);
  vector[n + 1] effect = block(basis, 1, 1, n + 1, n) * contrast;
  vector[n + 2] inputs = append_row(effect, inside(overall));
  return (averaging(inputs, to_array_1d(head(weight, n + 1))), density);
}
