// What epidemic e's equations take, beyond the rates.
vector[pieces[e]] own_drift = part(drift, knots_before, e);
vector[forced_days[g]] multipliers = multipliers_of(own_drift, drift_days, effect, windows[g],
                                                    forced_days[g]);
vector[forced_days[g]] imports = rep_vector(hazard, forced_days[g]);
int steps = stable_steps(steps_per_day, stiffness_of(
  own_Re[e], meeting, highest_multiplier(own_drift, effect), own_seeds[e] / sum(open), hazard,
  calm_Re, latent_rate, recovery_rate, h1));
