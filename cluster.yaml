# Ray's launcher file for AWS: one head, and spot workers that come and go with the sweep.
# Run `ray up cluster.yaml` from this folder. docs/cluster.md has the steps.
cluster_name: apdens
max_workers: 20
upscaling_speed: 2.0
idle_timeout_minutes: 3

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    # No runs here: its cores serve the driver and MLflow, and its disk holds the results.
    resources: { CPU: 0 }
    node_config:
      InstanceType: m7i.xlarge
      BlockDeviceMappings:
        - { DeviceName: /dev/sda1, Ebs: { VolumeSize: 200 } }
  worker:
    min_workers: 0
    max_workers: 20
    resources: { CPU: 16 }
    node_config:
      InstanceType: c7a.4xlarge
      InstanceMarketOptions: { MarketType: spot }

file_mounts:
  ~/apdens/pyproject.toml: pyproject.toml
  ~/apdens/README.md: README.md
  ~/apdens/apdens: apdens
  ~/apdens/analysis: analysis
  ~/apdens/conf: conf
  ~/apdens/sweeps: sweeps
  # Every node needs the same token. Make one with `ray get-auth-token --generate`.
  ~/.ray/auth_token: ~/.ray/auth_token
rsync_exclude: ["**/__pycache__"]

setup_commands:
  - python3 -m pip install --user uv
  - cd ~/apdens && python3 -m uv sync --no-dev --inexact --python 3.11 && python3 -m uv pip install boto3
  - grep -q apdens/.venv ~/.bashrc || echo 'export PATH="$HOME/apdens/.venv/bin:$PATH"' >> ~/.bashrc

head_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
