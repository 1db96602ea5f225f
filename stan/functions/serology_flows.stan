// The equations of Yuan et al. (2017), for functions/solving.stan.

// States of each age, in people: S and R in turn at each level, I at each level, and recoveries
// so far. I keeps the level at which it was infected, and is boosted on recovery. R is fully
// protected, until that wanes.
real infectious(vector y, vector rates) {
  int L = rows(y) %/% 3;
  return rates[1] * sum(segment(y, 2 * L + 1, L));  // beta * infectivity * I
}

array[] real flows(vector y, vector rates, real force) {
  int L = rows(y) %/% 3;
  real recovery_rate = rates[2]; real waning_rate = rates[3]; real hidden = rates[4];
  int I = 2 * L;  // y[I + i] is I at level i
  int rising = L + 5;  // rates[rising + k] is that of recovering with a rise of k levels
  real overflow = recovery_rate * sum(segment(y, I + 1, L));  // all who reach the top level
  array[rows(y)] real change;
  change[3 * L + 1] = overflow;
  for (i in 1:L) {
    real susceptibility = rates[4 + i]; real S = y[2 * i - 1]; real R = y[2 * i];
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
