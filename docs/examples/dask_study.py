"""A simulation study on a Dask cluster; needs the package `distributed`."""

from distributed import Client, LocalCluster

import bivexp

if __name__ == "__main__":
    truth = bivexp.marshall_olkin(0.08, 0.2, 0.03)
    quick = {"method": "log-wald"}
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        study = bivexp.simulate(truth, 30, interval=quick, rng=1, workers=client.map)
    print("same as in one process:", study == bivexp.simulate(truth, 30, interval=quick, rng=1))
