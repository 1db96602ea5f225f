// Signals: from infections or onsets to the counts in a table.

// The chance that an onset, which falls evenly in its day, is counted `span` - 1, ..., 1, 0 days
// later, after a gamma delay. That is the second difference of the integral of its distribution.
vector delay_weights(real days, real sd_days, int span) {
  real shape = square(days / sd_days);
  real rate = shape / days;
  real log_gamma = lgamma(shape + 1);
  array[span + 2] real integral = rep_array(0.0, span + 2);  // from day -1
  vector[span] weights;
  for (t in 1:span)
    integral[t + 2] = (t - days) * gamma_p(shape, rate * t)
                      + days * exp(shape * log(rate * t) - rate * t - log_gamma);
  for (j in 1:span) weights[span + 1 - j] = integral[j + 2] - 2 * integral[j + 1] + integral[j];
  return weights / sum(weights);
}

// The chance that someone is still ill at the end of day `span` - 1, ..., 1, 0 after onset. Illness
// has two equal stages, so this is the first difference of the integral of its survival.
vector illness_weights(real ill_days, int span) {
  vector[span + 1] t = linspaced_vector(span + 1, 0, span);
  vector[span + 1] to_come = (t + ill_days) .* exp(t * (-2 / ill_days));
  return reverse(to_come[:span] - to_come[2:]);
}

// On each of `days`, the weighted sum of `daily` up to it. The last weight is that day's own.
// See kernels/convolution.hpp.
vector convolved(vector daily, vector weights, array[] int days);

// Each day's onsets, after two equal latent stages that are over within `span` days. Infections
// fall evenly in their day, and had been growing at the rate `growth` before the first.
vector onsets_of(vector infections, real latent_days, real growth, int span) {
  vector[span + 1] t = linspaced_vector(span + 1, 0, span);
  vector[span + 1] integral = t + (t + latent_days) .* exp(t * (-2 / latent_days));
  vector[span] by_then = integral[2:] - integral[:span];
  vector[span] weights = reverse(by_then - append_row(0, by_then[:span - 1]));
  vector[span] before = infections[1] * exp((t[:span] - span) * fmax(growth, -1 / latent_days));
  return convolved(append_row(before, infections), weights,
                   linspaced_int_array(rows(infections), span + 1, span + rows(infections)));
}

// From the weights for a day's count, those for the sum of so many days.
vector summed_over(vector weights, int days) {
  int span = rows(weights) + days - 1;
  return convolved(append_row(weights, rep_vector(0, days - 1)), rep_vector(1, days),
                   linspaced_int_array(span, 1, span));
}

// Each interval's cases from solved equations. `found` is the onsets so far, or the people who are
// ill, at the start of the first interval and at all their `ends`; or with `delays`, on every day.
vector cases_from(vector found, vector delays, array[] int ends, int prevalence,
                  data real completeness, real sporadic) {
  vector[size(ends)] counted = rows(delays) > 0 ? convolved(found, delays, ends) : found;
  vector[size(ends) - 1] cases;
  for (i in 1:rows(cases))
    cases[i] = fma(completeness, prevalence ? counted[i + 1] : counted[i + 1] - counted[i],
                   sporadic);
  return cases;
}

// Factors with a mean of 1. Fixed ones stay as they are, and the free ones share what is left. The
// data give only the weights' ratios, so each is sampled against the `busiest` of the free ones.
tuple(vector, vector) weekdays_jacobian(vector raw, int busiest, data array[,] real priors) {
  vector[rows(raw)] moved = raw;
  for (i in 1:rows(raw)) if (i != busiest) moved[i] += raw[busiest];
  vector[size(priors)] weights = values_jacobian(moved, priors);
  vector[size(priors)] factors = weights;
  real free = 0;
  real spare = 7;
  for (i in 1:size(priors)) if (is_free(priors[i])) free += weights[i]; else spare -= weights[i];
  for (i in 1:size(priors)) if (is_free(priors[i])) factors[i] *= spare / free;
  return (weights, factors);
}

// What the day of the week and late reports leave of each interval's cases.
vector recorded(vector cases, vector weekday, array[] int day_of_week, data vector reported) {
  vector[rows(cases)] left = rows(weekday) > 0 ? cases .* weekday[day_of_week] : cases;
  for (i in 1:rows(left)) if (reported[i] < 1) left[i] *= reported[i];
  return above_zero(left);
}

// Each count holds the intervals from `first` to `last`.
vector gathered(vector expected, array[] int first, array[] int last) {
  vector[size(last)] held = expected[last];
  for (i in 1:size(last)) for (j in first[i]:(last[i] - 1)) held[i] += expected[j];
  return held;
}
