"""Where a campaign's runs happen: on this machine's cores, or on a Dask cluster."""
