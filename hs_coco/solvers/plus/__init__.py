"""hs-plus: several improvisers that share one harmony memory. docs/hs-plus.md explains it."""
