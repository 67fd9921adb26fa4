"""Seeds that depend on what is computed, not on when or where."""

import hashlib


def derive_seed(seed: int, *identity: object) -> int:
    """A 31-bit seed for the task that `identity` names, the same on every machine and run."""
    name = "\0".join(str(part) for part in (seed, *identity))
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:4], "big") >> 1
