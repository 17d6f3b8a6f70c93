"""What a data sheet says of a placement of relays, as plain values."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.files.results.network import Record
from algconn_ros.radio._coverage import RelayNetwork
from algconn_ros.radio._data_sheet import DataSheet, shared_rates


def rates_record(
    network: RelayNetwork, names: Sequence[str], teams: int, sheet: DataSheet, margin_db: float
) -> Record:
    """Return the keys that `--radio` adds. `names` are those of the `teams`, then of the relays."""
    kbps, spare_db = sheet.kbps(network.lengths, margin_db), network.spare_db(network.lengths)
    shared = shared_rates(kbps, network.forwards, np.full(teams, np.nan))
    to_base = network.spare_db(network.longest_hops)
    return {
        "link_rates": [
            [names[i], names[j], float(spare_db[i, j]), float(kbps[i, j])]
            for i, j in np.argwhere(np.triu(np.isfinite(spare_db))).tolist()
        ],
        "to_base": {
            names[row]: {
                "spare_db": None if np.isnan(to_base[row]) else float(to_base[row]),
                "kbps": float(shared[row]),
            }
            for row in range(1, teams)
        },
    }
