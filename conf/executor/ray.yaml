kind: ray
address: null # HOST:PORT of a running cluster; null starts Ray on this machine
time_limit: null # seconds for one run
