"""The seasonal model's filter again, with one state for everything and a dense covariance."""

import numpy as np
from scipy import optimize, special, stats


def laplace(count, size, centre, spread):
    """The pseudo-observation, its variance, and the log density that it lacks."""

    def slope(at):
        return size * (count - np.exp(at)) / (np.exp(at) + size) - (at - centre) / spread

    at = optimize.brentq(slope, -40, 40, xtol=1e-13)
    mean = np.exp(at)
    blur = (mean + size) ** 2 / ((count + size) * size * mean)
    pseudo = at + blur * size * (count - mean) / (mean + size)
    exact = stats.nbinom.logpmf(count, size, size / (size + mean))
    return pseudo, blur, exact - stats.norm.logpdf(pseudo, at, blur**0.5)


def observed(counts, sizes, centres, spreads, own, common, amplitude, p):
    """The week's normal misses, their variances, and the log density that they lack."""
    rough, rough_blurs, _ = np.array([*map(laplace, counts, sizes, centres, spreads)]).T
    weights = 1 / (own + rough_blurs + 0.1 * (rough - centres) ** 2)
    misses, blurs, total = [], [], 0.0
    for at in range(len(counts)):
        others = np.arange(len(counts)) != at
        variance = 1 / (1 / common + (weights * amplitude**2)[others].sum())
        step = variance * (weights * amplitude * (rough - centres))[others].sum()
        near, spread = centres[at] + amplitude[at] * step, own[at] + amplitude[at] ** 2 * variance
        pseudo, blur, lacking = laplace(counts[at], sizes[at], near, spread)
        variances = spread + blur + np.array([0, 0.8**2])
        both = stats.norm.pdf(pseudo, near, variances**0.5) * [1 - p["slip_share"], p["slip_share"]]
        blend = both.sum() / (both / variances).sum()
        total += lacking + np.log(both.sum()) - stats.norm.logpdf(pseudo, near, blend**0.5)
        misses.append(pseudo - centres[at])
        blurs.append(blend - spread)
    return misses, blurs, total


def filtered(data, p):
    """Each week's log-likelihood, and the last state's mean and covariance: effects, v, x, u."""
    places, lasting = data["places"], len(data["prior_effects"])
    V = lasting + 2
    X, U = V + 1 + np.arange(places), V + 1 + places + np.arange(places)
    n, local = U[-1] + 1, np.exp(-p["sd_by_size"] * data["log_size"])
    noise = p["noise"] * np.exp(-p["noise_by_size"] * data["log_size"])
    shocks = np.zeros((n, 2 * places + 2))
    shocks[X, :places] = shocks[U, :places] = np.diag(p["sd_u"] * local)
    shocks[X, places:-2] = np.diag(p["sd_x"] * local)
    shocks[[V, *X], -2], shocks[X, -1] = p["sd_v"], p["sd_n"]
    learnt, spread_of_learnt, log_lik = data["prior_effects"], data["prior_covariance"], []
    for weeks, (opening, so_far) in zip(data["season_weeks"], data["opening"], strict=True):
        mean, cov = np.zeros(n), np.zeros((n, n))
        mean[:lasting], cov[:lasting, :lasting] = learnt, spread_of_learnt
        cov[V - 2, V - 2], cov[V - 1, V - 1] = p["season_sd"] ** 2, (p["season_sd"] / 3) ** 2
        cov[V, V] = p["sd_v"] ** 2 / (1 - p["rho_v"] ** 2)
        mean[X], cov[np.ix_(X, X)] = opening, np.eye(places) + 0.5
        cov[U, U] = (p["sd_u"] * local) ** 2 / (1 - p["rho_u"] ** 2)
        apart = np.diag([*np.ones(places), *cov[U, U]])
        for week in range(weeks):
            t = len(log_lik)
            if week:
                step, level = np.eye(n), mean[X]
                step[X, : lasting - 2] = data["calendar"][t]
                step[X, lasting - 2] = step[X, V - 2] = so_far
                step[X, lasting - 1], step[X, V - 1] = (np.logaddexp(level, -7) + 4.5) / 5, 1
                step[[V, *X], V], step[X, U], step[U, U] = p["rho_v"], p["rho_u"], p["rho_u"]
                pull = mean[lasting - 1] / 5 * special.expit(level + 7)
                mean = step @ mean
                step[X, X] += pull
                cov = step @ cov @ step.T + shocks @ shocks.T
            seen = np.flatnonzero(data["seen"][:, t])
            reads = np.eye(n)[X[seen]] * data["amplitude"][seen, None]
            centres, joint = data["baseline"][seen, t] + reads @ mean, reads @ cov @ reads.T
            # The variance that is left once every shared unknown is known.
            if week:
                local_step = step[np.ix_([*X, *U], [*X, *U])]
                local_shocks = shocks[[*X, *U], :-2]
                apart = local_step @ apart @ local_step.T + local_shocks @ local_shocks.T
            total, amplitude = 0.0, data["amplitude"]
            if len(seen):
                own = amplitude**2 * np.diag(apart)[:places]
                shared = amplitude**2 * cov[X, X] - own
                common = stats.hmean(shared / amplitude**2)
                own = (own + (shared - common * amplitude**2).clip(0))[seen]
                counts = data["count"][seen, t]
                sizes = 1 / (noise[seen] ** 2 + data["doubt"][seen, t])
                misses, blurs, total = observed(
                    counts, sizes, centres, np.diag(joint), own, common, amplitude[seen], p
                )
                joint, local_reads = joint + np.diag(blurs), reads[:, [*X, *U]]
                taken = apart @ local_reads.T
                apart = apart - taken @ np.linalg.solve(
                    local_reads @ taken + np.diag(blurs), taken.T
                )
                total += stats.multivariate_normal.logpdf(misses, cov=joint)
                gain = cov @ reads.T @ np.linalg.inv(joint)
                mean, cov = mean + gain @ misses, cov - gain @ reads @ cov
            log_lik.append(total)
            shares = np.exp(mean[X].clip(max=0))
            so_far = so_far + np.where(data["sized"], shares, shares.mean())
        learnt, spread_of_learnt = mean[:lasting], cov[:lasting, :lasting]
    return np.array(log_lik), mean, cov
