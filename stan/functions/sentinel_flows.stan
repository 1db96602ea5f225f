// The equations of Dorigatti et al. (2012), for functions/solving.stan.

// States of each age, in people: infected so far; latent E1, E2; infectious I1, I2.
real infectious(vector y, vector rates) {
  return rates[5] * y[4] + rates[6] * y[5];  // q h1 I1 + q h2 I2
}

array[] real flows(vector y, vector rates, real force) {
  real E1 = y[2]; real E2 = y[3]; real I1 = y[4]; real I2 = y[5];
  real susceptibility = rates[1]; real S = rates[2] - y[1];
  real latent_rate = rates[3]; real recovery_rate = rates[4];
  real infected = force * susceptibility * S;
  return {infected,
          infected - latent_rate * E1,
          latent_rate * (E1 - E2),
          latent_rate * E2 - recovery_rate * I1,
          recovery_rate * (I1 - I2)};
}

array[] vector seeded(real seeds, data vector people) {
  array[rows(people)] vector[5] start = rep_array(rep_vector(0, 5), rows(people));
  for (i in 1:rows(people)) start[i, 4] = seeds * (people[i] / sum(people));  // I1
  return start;
}

// The age profile is either susceptibility, or the share susceptible at the start.
array[] vector rates_by_age(real q, vector age_profile, int by_immunity, vector people,
                            data real latent_rate, data real recovery_rate, data real h1) {
  array[rows(people)] vector[6] rates;
  for (i in 1:rows(people))
    rates[i] = [by_immunity ? 1 : age_profile[i], (by_immunity ? age_profile[i] : 1) * people[i],
                latent_rate, recovery_rate, q * h1, q * (1 - h1)]';
  return rates;
}

// For `stable_steps`. The usual step suits rates up to 2.5 a day. This bounds the force of
// infection, and how fast the chain of stages can swing. Below `calm_Re`, that swing is known to
// need no shorter step. `meeting` is the most that one person's contacts can transmit, and `times`
// the highest multiplier. The seeds and the imports are shares of the people.
real stiffness_of(real Re, real meeting, real times, real seeds, real imports, real calm_Re,
                  real latent_rate, real recovery_rate, real h1) {
  real swing = fmax(latent_rate, recovery_rate) + cbrt(square(latent_rate) * times * meeting * h1);
  return fmax(times * meeting * (0.5 + seeds) + imports,
              times * Re < calm_Re ? 0 : fmax(swing, 2.6)) / 2.5;
}
