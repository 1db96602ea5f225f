// The equations of Mathews et al. (2007), for functions/solving.stan.

// States, in people: susceptible S; latent E1, E2; infectious with symptoms I and without, A;
// recovered R; losing protection T; lastingly protected L; onsets so far; and, when prevalence
// is observed, two stages of illness. These are the states at the seeding.
vector start_of(real population, real susceptible, real seeds, int prevalence) {
  real S = susceptible * population;
  real R = population - S;
  return append_row([S, 0, 0, seeds, 0, R, 0, 0, 0]', zeros_vector(2 * prevalence));
}

// The rates as the solver takes them, all by the day.
vector rates_of(real transmission, real latent_days, real symptomatic, real infectious_days,
                real waning_rate, real protected_, real healing_rate) {
  return [transmission, 2 / latent_days, symptomatic, 1 / infectious_days, waning_rate, protected_,
          healing_rate]';
}

// A is proportional to I, so I alone carries transmission.
real infectious(vector y, vector rates) {
  real transmission = rates[1], I = y[4];
  return transmission * I;
}

array[] real flows(vector y, vector rates, real force) {
  real S = y[1], E1 = y[2], E2 = y[3], I = y[4], A = y[5], R = y[6], T = y[7];
  real latent_rate = rates[2], symptomatic = rates[3], recovery_rate = rates[4];
  real waning_rate = rates[5], protected_ = rates[6], healing_rate = rates[7];
  real infected = force * S;
  real onset = symptomatic * latent_rate * E2;
  array[9] real change = {waning_rate * T - infected,
                          infected - latent_rate * E1,
                          latent_rate * (E1 - E2),
                          onset - recovery_rate * I,
                          latent_rate * E2 - onset - recovery_rate * A,
                          recovery_rate * (I + A) - waning_rate * R,
                          waning_rate * ((1 - protected_) * R - T),
                          protected_ * waning_rate * R,
                          onset};
  if (rows(y) == size(change)) return change;
  real ill1 = y[10], ill2 = y[11];
  return append_array(change, {onset - healing_rate * ill1, healing_rate * (ill1 - ill2)});
}
