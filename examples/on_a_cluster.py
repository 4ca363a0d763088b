"""The same call on a Dask cluster. For a real one, use `Client("tcp://scheduler:8786")`."""

from distributed import Client, LocalCluster

import daskgraph as dg

if __name__ == "__main__":
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **loopback) as cluster, Client(cluster) as client:
        data, _, truth = dg.simulate_data("network", n_genes=100)
        # The workers must see the result folder at the same path.
        result = dg.network(data, client=client, output="on_cluster", overwrite=True, report=False)
    print(dg.score(result, truth))
