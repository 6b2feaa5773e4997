"""What every other package builds on: arrays, months, money, wording, findings, digests and the disk."""
