// Changes of coordinates that make posteriors easier to sample. None of them changes a prior.

// Roughly, the log of an epidemic's growth in `lead` days of term and of holiday.
real log_growth(real Re, data array[] real lead, real holiday_ratio, real interval, real shape) {
  return shape / interval * (lead[1] * (pow(Re, 1 / shape) - 1)
                             + lead[2] * (pow(Re * holiday_ratio, 1 / shape) - 1));
}

// Standard normal group effects. Their contrasts are sampled centred when `spread` is above
// `precision`, about what the data can tell apart, and non-centred below it, so no funnel forms.
array[] real effects(vector raw, real spread, real precision) {
  array[rows(raw)] real z;
  real average = sum(raw) / rows(raw);
  real shrink = precision / hypot(spread, precision);
  for (g in 1:rows(raw)) z[g] = average + (raw[g] - average) * shrink;
  return z;
}

real log_prior_of_effects(array[] real z, real spread, real precision) {
  real total = (1 - size(z)) * log(hypot(spread, precision));
  for (g in 1:size(z)) total -= 0.5 * square(z[g]);
  return total;
}

// Between two bounds, but equal to `x` until it comes within about 1 / `sharpness` of one.
real softly_between(real x, real low, real high, real sharpness) {
  real kept = x;
  if (!is_inf(low)) kept += log1p_exp(sharpness * (low - x)) / sharpness;
  if (!is_inf(high)) kept -= log1p_exp(sharpness * (x - high)) / sharpness;
  return kept;
}

// The log Jacobian of `softly_between`, up to a constant.
real soft_log_slope(real x, real low, real high, real sharpness) {
  real total = 0;
  if (!is_inf(low)) total -= log1p_exp(sharpness * (low - x));
  if (!is_inf(high)) total -= log1p_exp(sharpness * (x - high));
  return total;
}

// A parameter whose log is `log_x`, except near the ends of its prior's range.
real near(real log_x, array[] real prior) {
  if (!is_free(prior)) return lowest(prior);
  return exp(softly_between(log_x, log(lowest(prior)), log(highest(prior)), 8));
}

// The prior density of near(log_x, prior), on the scale of `log_x`.
real log_prior_near(real x, real log_x, array[] real prior) {
  if (!is_free(prior)) return 0;
  return prior_density(x, prior) + log(x)
         + soft_log_slope(log_x, log(lowest(prior)), log(highest(prior)), 8);
}

// The one raw value of a parameter, or 0 if it is fixed.
real raw_or_zero(vector raw, array[] real prior) {
  return is_free(prior) ? raw[1] : 0;
}

// The free elements of a labelled parameter, each moved by its own `shifts`.
vector shifted_by(vector raw, vector shifts, array[,] real priors) {
  vector[rows(raw)] moved = raw;
  int used = 0;
  for (i in 1:size(priors)) if (is_free(priors[i])) {
    used += 1;
    moved[used] += shifts[i];
  }
  return moved;
}
