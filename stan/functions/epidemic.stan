// The compartment model read backwards: what a curve of infections implies of the other states.
// Infections are in units of known cases, so `symptomatic` of a person each.

// The latent and infectious periods. Where the serial interval, their sum, has the prior, it leaves
// a tenth of a day at least for the infectious period.
tuple(real, real) periods_jacobian(
    vector latent_raw, vector infectious_raw, vector serial_raw, data array[] real latent_prior,
    data array[] real infectious_prior, data array[] real serial_prior, int by_serial) {
  if (!by_serial)
    return (value_jacobian(latent_raw, latent_prior),
            value_jacobian(infectious_raw, infectious_prior));
  real gap = fmin(0.1, (highest(serial_prior) - lowest(latent_prior)) / 2);
  real latent = lowest(latent_prior);
  real serial = lowest(serial_prior);
  if (is_free(latent_prior))
    latent = between_jacobian(latent_raw[1], latent,
                              fmin(highest(latent_prior), highest(serial_prior) - gap));
  if (is_free(serial_prior))
    serial = between_jacobian(serial_raw[1], fmax(serial, latent + gap), highest(serial_prior));
  return (latent, serial - latent);
}

// Of a running total of people who enter a stage, those who have left it by the end of each day.
vector through_stage(vector entered, real mean_days) {
  real staying = exp(-1 / mean_days);
  real new_staying = mean_days * (1 - staying);
  vector[rows(entered)] inside;
  inside[1] = new_staying * entered[1];
  for (day in 2:rows(entered))
    inside[day] = staying * inside[day - 1] + new_staying * (entered[day] - entered[day - 1]);
  return entered - inside;
}

// Of those infected so far, the number who have passed through stages of these lengths.
vector through_stages(vector infected, array[] real mean_days) {
  vector[rows(infected)] passed = infected;
  for (days in mean_days) passed = through_stage(passed, days);
  return passed;
}

// The share of those immune at the start who have passed both stages of waning by each day's end.
vector waned_by(real waning_days, int days) {
  vector[days] stages = linspaced_vector(days, 1, days) * (2 / waning_days);
  return 1 - (1 + stages) .* exp(-stages);
}

// `susceptible` and `symptomatic`, large enough never to run out of people. At each knot, `used` is
// the known cases a head who are not susceptible again, and `regained` the share of those immune at
// the start who are. `by_odds` samples the odds against being infected, in place of `symptomatic`.
tuple(real, real) shares_jacobian(
    vector susceptible_raw, vector symptomatic_raw, vector used, vector regained, int by_odds,
    data array[] real susceptible_prior, data array[] real symptomatic_prior) {
  real least = max((used / highest(symptomatic_prior) - regained) ./ (1 - regained));
  real susceptible = share_jacobian(susceptible_raw, least, susceptible_prior);
  least = max(used ./ (susceptible + (1 - susceptible) * regained));
  return (susceptible,
          share_jacobian(symptomatic_raw + by_odds * log(least), least, symptomatic_prior));
}

// The share of the people who are susceptible.
vector susceptible_left(real susceptible, real symptomatic, vector used, vector regained) {
  return susceptible + (1 - susceptible) * regained - used / symptomatic;
}
