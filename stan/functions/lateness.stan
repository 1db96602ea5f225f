// Late reports. flustan/models/lateness/ has the same in Python.

// The log of the share reported so far, for the newest counts of each series, oldest first.
// Where lateness is known, log(final / so far) is `late_mean` plus `late_error` times `late_sd`.
// Where it is not, `late_days` is above 0, and is the scale of a Weibull delay that began a day
// before the table was made, for the cases of its last day.
vector log_shares_reported(vector late_days, vector late_shape, vector late_error,
                           data vector late_mean, data vector late_sd, array[] int first_open,
                           array[] int interval) {
  vector[rows(late_mean)] logs;
  for (s in 1:size(interval)) {
    int first = first_open[s];
    int n = first_open[s + 1] - first;
    int days = n * interval[s];
    if (n > 0 && late_days[s] > 0) {
      vector[days] daily = -expm1(-exp(
        late_shape[s] * (log(reverse(linspaced_vector(days, 1, days))) - log(late_days[s]))));
      logs[first:first + n - 1]
        = log(to_matrix(daily, interval[s], n)' * rep_vector(1.0 / interval[s], interval[s]));
    } else if (n > 0) {
      logs[first:first + n - 1]
        = -(segment(late_mean, first, n) + late_error[s] * segment(late_sd, first, n));
    }
  }
  return logs;
}
