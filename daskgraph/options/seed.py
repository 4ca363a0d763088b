"""The option of every analysis whose result depends on random draws."""

from dataclasses import dataclass

from daskgraph.options.declaring import Options, at_least, option


@dataclass(frozen=True, kw_only=True)
class SeedOptions(Options):
    seed: int = option(0, "Seed of every random draw.", rule=at_least(0), metavar="N")
