# A Ray cluster on AWS. You pay for it until `ray down`. This file passes Ray's validator, but has never been launched.
# docs/how-to/cluster.md says how to submit a study and fetch the result.
# Install boto3 and set up your credentials, then, from the top of the clone: ray up examples/cluster-aws.yaml
cluster_name: islands
max_workers: 2

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # so that the head runs the driver, and no evaluations
    node_config:
      InstanceType: m5.large
      ImageId: &ubuntu ami-REPLACE  # Ubuntu 24.04 for amd64 in your region; Ray's default image is too old
      BlockDeviceMappings: &disk [{DeviceName: /dev/sda1, Ebs: {VolumeSize: 30}}]
  worker:
    min_workers: 0  # the autoscaler adds nodes when a run asks for CPUs
    max_workers: 2
    resources: {}
    node_config:
      InstanceType: c5.xlarge
      ImageId: *ubuntu
      BlockDeviceMappings: *disk

file_mounts:
  ~/pareto-islands: .
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv", "**/.venv/**"]
rsync_filter: [.gitignore]

setup_commands:
  - cloud-init status --wait; sudo apt-get update -qq && sudo apt-get install -y -qq python3-venv
  - python3 -m venv ~/islands-env
  - ~/islands-env/bin/pip install --quiet "$HOME/pareto-islands[cluster]"
  - ~/islands-env/bin/pip install --quiet --force-reinstall --no-deps ~/pareto-islands
  # Ray's launcher calls `ray` by name, from an interactive shell.
  - grep -q islands-env ~/.bashrc || echo 'export PATH=~/islands-env/bin:$PATH' >> ~/.bashrc
head_setup_commands:
  - ~/islands-env/bin/pip install --quiet boto3

# Token authentication stays on; `ray up` copies your token to the nodes. The dashboard and the job API
# listen only on the head's loopback address: reach them with `ray dashboard examples/cluster-aws.yaml`.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
