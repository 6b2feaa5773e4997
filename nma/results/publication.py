"""Publish results unless they are already there, and say what happened."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from nma.results.folder import OutputFolder
from nma.results.results import Results, is_whole, read_manifest


@dataclass(frozen=True)
class Publication:
    """What became of a month or a backtest in ``folder``.

    It is ``outdated`` where its inputs have changed but it was not to be replaced. ``kept`` is where
    the result that it replaced is now.
    """

    folder: Path
    status: Literal["published", "replaced", "current", "outdated"]
    kept: Path | None = None
    warnings: tuple[str, ...] = ()

    def describe(self) -> str:
        name = self.folder.name
        return {
            "published": f"Published {name}.",
            "replaced": f"Replaced {name}: its inputs or files had changed. "
            f"The old one is kept in {self.kept}.",
            "current": f"{name} is current: it was published from these inputs, and is left as it is.",
            "outdated": f"The inputs of {name} have changed since it was published, and it is left as it is. "
            f"To replace it: `nma run --month {name}`.",
        }[self.status]


def is_published(path: Path, fingerprint: str, verified: bool = False) -> bool:
    """Whether the folder is whole, from inputs with this fingerprint, and verified if that is asked."""
    manifest = read_manifest(path) if is_whole(path) else {}
    return manifest.get("fingerprint") == fingerprint and manifest.get("verified", False) >= verified


def publish_results(folder: OutputFolder, name: str, results: Results, report: str) -> Publication:
    findings, manifest = results["validation"], results.manifest
    warnings = tuple(findings["message"][findings["severity"] == "warning"])
    if is_published(folder.of(name), manifest["fingerprint"], manifest.get("verified", False)):
        return Publication(folder.of(name), "current", None, warnings)
    kept = folder.publish(name, results.files(report))
    return Publication(folder.of(name), "replaced" if kept else "published", kept, warnings)
