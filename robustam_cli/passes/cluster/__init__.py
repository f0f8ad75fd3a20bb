"""Running shards as processes of this machine, or on Slurm."""
