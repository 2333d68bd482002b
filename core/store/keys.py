"""The names of all keys.

Control keys share a hash tag, so that one script can change them together on Redis Cluster.
Data keys have none, so that they spread over its slots.
"""

from dataclasses import dataclass

CONTROL = (
    "state",
    "queue",
    "jobs",
    "history",
    "lease",
    "bundles",
    "expiry",
    "drafts",
    "changes",
    "keyword_changes",
    "workers",
    "uploads",
)


@dataclass(frozen=True)
class Keys:
    namespace: str

    def control(self, name: str) -> str:
        return f"{{{self.namespace}}}:{name}"

    def shard(self, bundle: str, number: int) -> str:
        return f"{self.namespace}:{bundle}:{number}"
