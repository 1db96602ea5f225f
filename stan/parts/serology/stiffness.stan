// The usual step suits rates up to 5/3 a day. The force of infection stays under half of that of
// everybody being infectious at once. Errors in growth add up, so that rate counts thrice.
real stiffness = 0.6 * max([
  1 / infectious_days, (1 - sir) / protected_days,
  0.5 * highest_multiplier(multipliers) * beta * max(per_head * (infectivity .* people)),
  3 * (highest_multiplier(multipliers) * Re - 1) / infectious_days]);
