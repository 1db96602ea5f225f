// Shares that differ between ages, or between weeks, and are pooled partially on the logit scale.

// Keeps logarithms finite when a share is fixed at 0 or 1.
real inside(real share) {
  return 1e-12 + (1 - 2e-12) * share;
}

// Contrasts are normal(0, spread) a priori. `information` and `pull` are the precision and the
// precision-weighted mean of a rough normal likelihood for each. They only choose coordinates:
// `raw` is then close to standard normal whether the data or the prior dominate, so there is no
// funnel at either end of `spread`.
vector contrast_scale(real spread, data vector information) {
  return inv_sqrt(inv_square(spread) + information);
}

vector contrasts(vector raw, vector scale, data vector pull) {
  return scale .* (raw + scale .* pull);
}

// The contrasts' prior density, on the raw scale.
real contrasts_prior(vector contrast, vector scale, real spread) {
  return sum(log(scale)) - rows(scale) * log(spread) - 0.5 * dot_self(contrast) / square(spread);
}

vector averaging(vector inputs, array[] real weights);  // kernels/attack_rate_kernel.hpp

// inv_logit(level + effect), at the level that makes the weighted mean of the shares `overall`.
// So the overall share keeps its own prior, however the groups differ.
vector shares_averaging(real overall, vector effect, data vector weight) {
  vector[rows(effect) + 1] inputs = append_row(effect, inside(overall));
  return averaging(inputs, to_array_1d(weight));
}
