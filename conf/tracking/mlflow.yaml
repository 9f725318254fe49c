enabled: true
uri: null # null keeps a SQLite file in the result folder
detail: problem # an MLflow run for each variant, problem or seed
