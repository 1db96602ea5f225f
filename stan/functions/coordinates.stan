// Changes of coordinates that make posteriors easier to sample. None of them changes a prior.

// Roughly, the log of an epidemic's growth in `lead` days of term and of holiday.
real log_growth(real Re, data array[] real lead, real holiday_ratio, real interval, real shape) {
  return shape / interval * (lead[1] * (pow(Re, 1 / shape) - 1)
                             + lead[2] * (pow(Re * holiday_ratio, 1 / shape) - 1));
}

// The standard normal effects of pooled epidemics; `averaging` is the mean over each one's virus.
// Their contrasts are sampled centred when `spread` is above `precision`, about what the data can
// tell apart, and non-centred below it. The data see `spread` times the effect, plus `shift`.
vector effects_jacobian(vector raw, real spread, data real precision, vector shift,
                        data matrix averaging) {
  if (rows(raw) == 0) return zeros_vector(rows(shift));
  real whole = hypot(spread, precision);
  vector[rows(raw)] average = averaging * raw;
  jacobian += (trace(averaging) - rows(raw)) * log(whole);
  return average + (raw - average) * (precision / whole)
         - (shift - averaging * shift) * (spread / square(whole));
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

// A parameter that others imply, kept within its prior's range. Those others are held to within 2%
// of one that is fixed.
real implied_jacobian(real log_x, data array[] real prior) {
  real low = log(lowest(prior));
  real high = log(highest(prior));
  if (!is_free(prior)) {
    jacobian += normal_lpdf(log_x | low, 0.02);
    return lowest(prior);
  }
  real kept = softly_between(log_x, low, high, 20);
  jacobian += kept + soft_log_slope(log_x, low, high, 20);
  return exp(kept);
}

// A share of at least `least`, within its prior's range.
real share_jacobian(vector raw, real least, data array[] real prior) {
  if (least >= highest(prior)) reject("the curve infects more people than there are");
  if (!is_free(prior)) return lowest(prior);
  return between_jacobian(raw[1], fmax(least, lowest(prior)), highest(prior));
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
