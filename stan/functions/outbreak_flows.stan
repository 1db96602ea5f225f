// The equations of Mathews et al. (2007), for functions/solving.stan.

// States, in people: susceptible S; latent E1, E2; infectious with symptoms I and without, A;
// recovered R; losing protection T; lastingly protected L; onsets so far; and, when prevalence
// is observed, two stages of illness. A is proportional to I, so I alone carries transmission.
real infectious(vector y, vector rates) {
  return rates[1] * y[4];  // transmission * I
}

array[] real flows(vector y, vector rates, real force) {
  real S = y[1]; real E1 = y[2]; real E2 = y[3]; real I = y[4];
  real A = y[5]; real R = y[6]; real T = y[7];
  real latent_rate = rates[2]; real symptomatic = rates[3]; real recovery_rate = rates[4];
  real waning_rate = rates[5]; real protected_ = rates[6]; real healing_rate = rates[7];
  real infected = force * S;
  real onset = symptomatic * latent_rate * E2;
  array[rows(y)] real change;
  change[1] = waning_rate * T - infected;
  change[2] = infected - latent_rate * E1;
  change[3] = latent_rate * (E1 - E2);
  change[4] = onset - recovery_rate * I;
  change[5] = latent_rate * E2 - onset - recovery_rate * A;
  change[6] = recovery_rate * (I + A) - waning_rate * R;
  change[7] = waning_rate * ((1 - protected_) * R - T);
  change[8] = protected_ * waning_rate * R;
  change[9] = onset;
  if (rows(y) > 9) {
    change[10] = onset - healing_rate * y[10];
    change[11] = healing_rate * (y[10] - y[11]);
  }
  return change;
}

// The rates in the order in which `flows` reads them, all by the day.
vector rates_of(real transmission, real latent_days, real symptomatic, real infectious_days,
                real waning_rate, real protected_, real healing_rate) {
  return [transmission, 2 / latent_days, symptomatic, 1 / infectious_days, waning_rate, protected_,
          healing_rate]';
}

// The states at the seeding: S, I and R.
vector start_of(real population, real susceptible, real seeds, int prevalence) {
  vector[9 + 2 * prevalence] start = rep_vector(0, 9 + 2 * prevalence);
  start[1] = susceptible * population;
  start[4] = seeds;
  start[6] = population - start[1];
  return start;
}
