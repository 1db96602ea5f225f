"""The outbreak fit beside the same model in NumPyro.

pip install numpyro
python benchmarks/outbreak.py
"""

import logging
import time
from typing import Any

import numpy as np

import flustan
from flustan.engine.diagnostics import mixing
from flustan.machine.resources import bundled
from flustan.models.outbreak.forwards import STEPS_PER_DAY

ISLAND = bundled("data") / "tristan-da-cunha.toml"
FREE = [
    "R0",
    "susceptible",
    "symptomatic",
    "protected",
    "waning_days",
    "latent_days",
    "serial_days",
]


def numpyro_model(cases: np.ndarray) -> None:
    """The same equations, Runge-Kutta step, priors and data."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist

    R0 = numpyro.sample("R0", dist.Uniform(0, 50))
    z, alpha, rho = (numpyro.sample(name, dist.Uniform(0, 1)) for name in FREE[1:4])
    phi = 2 / numpyro.sample("waning_days", dist.Uniform(2, 365))
    serial = numpyro.sample("serial_days", dist.LogNormal(1.065, 0.33))
    latent = numpyro.deterministic(
        "latent_days", serial * numpyro.sample("part", dist.Uniform(0, 1))
    )
    numpyro.factor("latent_prior", dist.Normal(1.25, 0.3).log_prob(latent) + jnp.log(serial))
    gamma, nu, h = 2 / latent, 1 / (serial - latent), 1 / STEPS_PER_DAY

    def change(y: Any) -> Any:
        S, E1, E2, sick, silent, R, T, _, _ = y
        infected, onset = R0 * nu / (284 * alpha) * sick * S, alpha * gamma * E2
        return jnp.array(
            [
                *(phi * T - infected, infected - gamma * E1, gamma * (E1 - E2), onset - nu * sick),
                *(gamma * E2 - onset - nu * silent, nu * (sick + silent) - phi * R),
                *(phi * ((1 - rho) * R - T), rho * phi * R, onset),
            ]
        )

    def step(y: Any, _: None) -> tuple[Any, Any]:
        k1 = change(y)
        k2 = change(y + h / 2 * k1)
        k3 = change(y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + change(y + h * k3))
        return y, y[-1]

    start = jnp.array([284 * z, 0, 0, 2, 0, 284 * (1 - z), 0, 0, 0])
    onsets = jax.lax.scan(step, start, length=len(cases) * STEPS_PER_DAY)[1]
    daily = jnp.diff(onsets[STEPS_PER_DAY - 1 :: STEPS_PER_DAY], prepend=0)
    numpyro.sample(
        "cases", dist.NegativeBinomial2(jnp.maximum(310 / 365 * daily, 1e-9), 10), obs=cases
    )


def beside_numpyro() -> None:
    """Four chains one after another, warm-up included, compiling left out."""
    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS, init_to_value

    run = flustan.fit("outbreak", ISLAND, seed=1, jobs=1, retry=False)
    ours = run.summary.set_index("variable").loc[FREE]
    our_rate = ours["ess_bulk"].min() / run.manifest["timing"]["sampling_seconds"]

    numpyro.enable_x64()
    start = {
        **ours["median"],
        "part": ours["median"]["latent_days"] / ours["median"]["serial_days"],
    }
    kernel = NUTS(
        numpyro_model,
        dense_mass=True,
        target_accept_prob=0.9,
        init_strategy=init_to_value(values=start),
    )
    sampler = MCMC(kernel, num_warmup=500, num_samples=1000, progress_bar=False)
    cases, chains, compiling = run.inputs["cases"]["cases"].to_numpy(int), [], [0.0]
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling.append(seconds * ("backend_compile" in event))
    )
    began = time.monotonic()
    for seed in range(4):
        sampler.run(jax.random.PRNGKey(seed), cases)
        chains.append({name: np.asarray(draws) for name, draws in sampler.get_samples().items()})
    seconds = time.monotonic() - began - sum(compiling)
    draws = {name: np.stack([chain[name] for chain in chains]) for name in FREE}
    rate = mixing(draws)["ess_bulk"].min() / seconds
    print(f"median R0: {ours['median']['R0']:.2f} here, {np.median(draws['R0']):.2f} in NumPyro")
    print(f"smallest effective size a second: {our_rate:.0f} here, {rate:.0f} in NumPyro")
    print(f"ratio: {our_rate / rate:.1f}; NumPyro also compiled for {sum(compiling):.0f} s")


if __name__ == "__main__":
    logging.getLogger("flustan").disabled = True
    beside_numpyro()
