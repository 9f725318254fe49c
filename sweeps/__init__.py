"""Many runs: grid, plan, execute, store and track. Its public face is the `apdens` command."""
