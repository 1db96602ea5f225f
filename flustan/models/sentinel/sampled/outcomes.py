"""For `calibrate`: the headlines and the likelihood, worked out apart from the Stan program."""

import pandas as pd

from flustan.models.interface import Design
from flustan.models.sentinel.layout import Array, element, layout_of
from flustan.models.sentinel.outcomes import headline_values
from flustan.models.sentinel.sampled import means
from flustan.models.sentinel.sampled.splits import dominant


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    layout, found = layout_of(design.settings, design.tables), dict[str, Array]()
    sizes, parts = means.sizes_of(rows, len(rows)), []
    for group in layout.groups:
        seen = means.seen_in(design, layout, group)
        own = means.means_of(design, layout, seen, rows)
        found |= headline_values(design, layout, group, own.epidemics)
        parts.append(
            {
                "log_lik[ili]": means.ili_log_lik(seen, own, sizes[0]),
                "log_lik[swabs]": means.swabs_log_lik(seen, own, sizes[1]),
                **(
                    {"log_lik[sera]": means.sera_log_lik(seen, own)}
                    if "sera" in design.tables
                    else {}
                ),
            }
        )
    if virus := dominant(design, layout):
        found["Re"] = rows[element("Re", virus)].to_numpy()
        for name in ("Rt_peak", "Rt_last"):
            if element(name, virus) in found:
                found[name] = found[element(name, virus)]
    return pd.DataFrame(found | {name: sum(each[name] for each in parts) for name in parts[0]})
