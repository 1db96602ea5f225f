// Signals: from infections or onsets to the means of the values in their tables. Their intervals
// come one signal after another, and so do their observations.

// The chance that an onset, which falls evenly in its day, is counted `span` - 1, ..., 1, 0 days
// later, after a gamma delay. That is the second difference of the integral of its distribution.
vector delay_weights(real days, real shape, int span) {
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

// The weights of onsets in a signal whose delay, or time ill, is estimated. With a `delay_ratio`
// of the sd to the mean, the gamma's shape is data, which spares its slow derivative.
vector estimated_weights(real ill_days, real delay_days, real delay_sd, data real delay_ratio,
                         int prevalence, int span, int interval) {
  if (prevalence) return illness_weights(ill_days, span);
  if (delay_ratio > 0)
    return summed_over(delay_weights(delay_days, inv_square(delay_ratio), span), interval);
  return summed_over(delay_weights(delay_days, square(delay_days / delay_sd), span), interval);
}

// What each signal sees of the `onsets`, with its `sporadic` cases; and of each signal, the share
// that is the epidemic's. A signal has `n_given` weights that are known, or else none.
tuple(vector, vector) signals_of(
    vector onsets, vector scale, vector sporadic, real ill_days, vector delay_days, vector delay_sd,
    data vector delay_ratio, data array[] vector given_weights, array[] int n_given,
    array[] int prevalence, array[] int delay_span, array[] int interval,
    array[] int first_interval, array[] int last_day) {
  vector[size(last_day)] expected;
  vector[size(interval)] own_share = ones_vector(size(interval));
  for (s in 1:size(interval)) {
    int first = first_interval[s];
    int last = first_interval[s + 1] - 1;
    vector[last - first + 1] own;
    if (n_given[s] > 0)
      own = convolved(onsets, given_weights[s, :n_given[s]], last_day[first:last]);
    else
      own = convolved(onsets, estimated_weights(
        ill_days, delay_days[s], delay_sd[s], delay_ratio[s], prevalence[s], delay_span[s],
        interval[s]), last_day[first:last]);
    own *= scale[s];
    if (sporadic[s] > 0) {
      own_share[s] = inv(1 + sporadic[s] / mean(own));
      own += sporadic[s];
    }
    expected[first:last] = own;
  }
  return (expected, own_share);
}

// Seven factors with a mean of 1, for each signal that has them. Fixed ones stay as they are, and
// the free ones share what is left. The data give only the weights' ratios, so each is sampled
// against the `busiest` of its signal's free ones.
tuple(vector, vector) weekdays_jacobian(vector raw, array[] int busiest,
                                        data array[,] real priors) {
  vector[rows(raw)] moved = raw;
  for (i in 1:rows(raw)) if (i != busiest[i]) moved[i] += raw[busiest[i]];
  vector[size(priors)] weights = values_jacobian(moved, priors);
  vector[size(priors)] factors = weights;
  for (week in 1:size(priors) %/% 7) {
    real free = 0;
    real spare = 7;
    for (i in 7 * week - 6:7 * week)
      if (is_free(priors[i])) free += weights[i]; else spare -= weights[i];
    for (i in 7 * week - 6:7 * week) if (is_free(priors[i])) factors[i] *= spare / free;
  }
  return (weights, factors);
}

// The log factor on each interval at the year's end. `festive` has the shares of its days up to New
// Year's Day, and in the days after that, when only the share `new_year` of the log dip is left.
vector log_year_end(vector year_end, real new_year, data matrix festive) {
  if (rows(festive) == 0) return zeros_vector(0);
  return log1p(festive[:, 1] .* (year_end - 1) + festive[:, 2] .* expm1(new_year * log(year_end)));
}

// What the day of the week leaves of each interval's cases, and then late reports and the year's
// end, whose factors act at `places`.
vector recorded(vector cases, vector weekday, array[] int day_of_week, vector log_factors,
                array[] int places) {
  vector[rows(cases)] left = cases;
  if (rows(weekday) > 0) left .*= append_row(weekday, 1)[day_of_week];
  for (i in 1:size(places)) left[places[i]] *= exp(log_factors[i]);
  return above_zero(left);
}

// Each count holds the intervals from `first` to `last`.
vector gathered(vector expected, array[] int first, array[] int last) {
  vector[size(last)] held = expected[last];
  for (i in 1:size(last)) for (j in first[i]:(last[i] - 1)) held[i] += expected[j];
  return held;
}

// The standard normal steps by which signals' ratios wander, and `expected` with those walks.
// `ramps` are what each step adds to the log in each interval. The steps are sampled about their
// Laplace approximation given `held`, the observations' means without them: see ratio_walks.py.
tuple(vector, vector) ratio_walks_jacobian(
    vector deviates, vector ratio_sd, vector dispersion, vector expected, vector held,
    data matrix ramps, data matrix pulls, data vector working, data vector information,
    data vector dispersed, data vector usual_dispersion, array[] int first_step,
    array[] int first_interval, array[] int first_count) {
  vector[rows(deviates)] steps;
  vector[rows(expected)] moved = expected;
  for (s in 1:rows(ratio_sd)) if (first_step[s + 1] > first_step[s]) {
    int n = first_step[s + 1] - first_step[s];
    int first = first_count[s];
    int last = first_count[s + 1] - 1;
    vector[n] weight = ratio_sd[s] * count_weights(dispersion[s], usual_dispersion[s],
                                                   segment(dispersed, first_step[s], n));
    vector[n] sds = inv_sqrt(1 + ratio_sd[s] * weight .* segment(information, first_step[s], n));
    vector[n] pull = weight .* (pulls[:n, first:last]
                                * (working[first:last] - log(held[first:last])));
    vector[n] own = sds .* (segment(deviates, first_step[s], n) + sds .* pull);
    jacobian += sum(log(sds));
    steps[first_step[s]:first_step[s + 1] - 1] = own;
    moved[first_interval[s]:first_interval[s + 1] - 1]
      .*= exp(ramps[first_interval[s]:first_interval[s + 1] - 1, :n] * (ratio_sd[s] * own));
  }
  return (steps, moved);
}
