"""The Reich models, from stated inputs."""
