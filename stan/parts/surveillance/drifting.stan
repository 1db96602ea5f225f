// Epidemic e's drift, and its prior: see `following`.
int from = knots_before[e] + 1;
int to = knots_before[e + 1];
real step_sd = spread[4] * sqrt(drift_days / 7.0);
real weight = square(spread[4]) / (square(spread[4]) + square(least_sds[4]));
vector[n_mixing] pool = by_immunity ? open .* age_profile : open;
real log_seen = log(seen_mix[e] * group_reported[g]) + dot_product(sway[e], log(pool));
vector[pieces[e]] signal = signal_at_0[from:to] - log_seen * last_gains[from:to]
  + head(signal_slopes[e] * (x[sensed[e]] .* sds[kinds[sensed[e]]]), pieces[e]);
vector[pieces[e]] knots = following(
  step_sd * cumulative_sum(x[(ends[17] + from):(ends[17] + to)]) + weight * signal,
  [weight, hazard, own_Re[e]]', sway[e] ./ pool, start, rates,
  multipliers_of(rep_vector(0, 0), drift_days, effect, windows[g],
                 (n_effects > 0) * forced_days[g]),
  contacts[g], schedule[g], drift_days,
  stable_steps(1, stiffness_of(own_Re[e], meeting, 1, own_seeds[e] / sum(open), hazard, calm_Re,
                               latent_rate, recovery_rate, h1)), gains[(3 * from - 2):(3 * to)]);
drift[from:to] = knots;
lprior -= 0.5 * dot_self(increments(knots)) / square(step_sd);
