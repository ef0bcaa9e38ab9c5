# A Ray cluster on your own hosts. docs/how-to/cluster.md says how to start it, submit a study and fetch the result.
# This file passes Ray's validator, but has never been launched.
# The hosts need Linux, Python 3.11 or later with venv, rsync, and SSH access by key.
cluster_name: islands

provider:
  type: local
  head_ip: 192.0.2.1  # replace these addresses with your own
  worker_ips: [192.0.2.2, 192.0.2.3]

auth:
  ssh_user: ubuntu
  ssh_private_key: ~/.ssh/id_ed25519  # copied to the head, which sets up the workers with it

# Run `ray up` from the top of the clone.
file_mounts:
  ~/pareto-islands: .
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv", "**/.venv/**"]
rsync_filter: [.gitignore]

setup_commands:
  - python3 -m venv ~/islands-env
  - ~/islands-env/bin/pip install --quiet "$HOME/pareto-islands[cluster]"
  - ~/islands-env/bin/pip install --quiet --force-reinstall --no-deps ~/pareto-islands
  # Ray's launcher calls `ray` by name, from an interactive shell.
  - grep -q islands-env ~/.bashrc || echo 'export PATH=~/islands-env/bin:$PATH' >> ~/.bashrc

# Token authentication stays on; `ray up` copies your token to the nodes. The dashboard and the job API
# listen only on the head's loopback address: reach them with `ray dashboard cluster.yaml`.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
