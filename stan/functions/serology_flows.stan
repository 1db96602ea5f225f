// The equations of Yuan et al. (2017), for functions/solving.stan.

// States of each age, in people: S and R in turn at each level, I at each level, and recoveries
// so far. I keeps the level at which it was infected, and is boosted on recovery. R is fully
// protected, until that wanes.

// One age's rates, as the solver takes them. `transmission` is beta times infectivity, and `rises`
// has the chance that an infection raises the level by 0, 1, 2 ...
vector rates_of(real transmission, real infectious_days, real waning_rate, real hidden,
                vector susceptibility, vector rises) {
  return append_row([transmission, 1 / infectious_days, waning_rate, hidden]',
                    append_row(susceptibility, rises / infectious_days));
}

// The people of one age, each weighted by the chance that a contact infects them.
real effectively_susceptible(vector S, vector rates) {
  real hidden = rates[4];
  vector[rows(S)] susceptibility = segment(rates, 5, rows(S));
  return dot_product(S, susceptibility) - hidden;
}

real infectious(vector y, vector rates) {
  int L = rows(y) %/% 3;
  real transmission = rates[1];
  return transmission * sum(segment(y, 2 * L + 1, L));  // I at all levels
}

array[] real flows(vector y, vector rates, real force) {
  int L = rows(y) %/% 3;
  real recovery_rate = rates[2], waning_rate = rates[3], hidden = rates[4];
  int I = 2 * L;  // y[I + i] is I at level i
  int rising = L + 5;  // rates[rising + k] is that of recovering with a rise of k levels
  real overflow = recovery_rate * sum(segment(y, I + 1, L));  // all who reach the top level
  array[rows(y)] real change;
  change[3 * L + 1] = overflow;
  for (i in 1:L) {
    real susceptibility = rates[4 + i], S = y[2 * i - 1], R = y[2 * i];
    real infected = force * susceptibility * (i == 1 ? S - hidden : S);
    real boosted = i == L ? overflow : 0;
    for (from in 1:(i == L ? 0 : i - 1)) boosted += rates[rising + i - from] * y[I + from];
    overflow -= boosted;
    change[2 * i - 1] = waning_rate * R - infected;
    change[2 * i] = boosted - waning_rate * R;
    change[I + i] = infected - recovery_rate * y[I + i];
  }
  return change;
}
