"""The demonstration: a simulated library of invented books, linked when one recommends another."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsgraph.models.planted import Planted, plant
from tsgraph.trees.newick import parse_newick

_SHELVES = parse_newick("""(
    ((jazz:0.5, blues:0.45):0.35, (opera:0.55, violin:0.5):0.4)music:0.6,
    ((bread:0.45, pastry:0.5):0.4, curry:0.8)cooking:0.7,
    (((planets:0.45, galaxies:0.55):0.5, (birds:0.6, insects:0.5):0.45)science:0.4,
     (hiking:0.5, climbing:0.45, sailing:0.9)outdoors:0.5):0.3
);""")
_MUSIC, _COOKING, _SKY, _WILDLIFE, _OUTDOORS = "music", "cooking", "astronomy", "wildlife", "outdoors"

# For each block: its size, the subject that it shares with its clade, and words of its own.
_BOOKS = {
    "jazz": (260, _MUSIC, "saxophone bebop swing improvisation trumpet"),
    "blues": (190, _MUSIC, "harmonica delta guitar riffs slide"),
    "opera": (170, _MUSIC, "arias soprano libretto tenor overtures"),
    "violin": (210, _MUSIC, "sonatas bowing quartets concertos strings"),
    "bread": (300, _COOKING, "sourdough yeast rye crust loaves"),
    "pastry": (220, _COOKING, "tarts croissants butter meringue custard"),
    "curry": (180, _COOKING, "spices turmeric lentils chutney cumin"),
    "planets": (240, _SKY, "orbits moons comets rings craters"),
    "galaxies": (160, _SKY, "quasars nebulae redshift spirals starlight"),
    "birds": (280, _WILDLIFE, "warblers owls nests feathers migration"),
    "insects": (190, _WILDLIFE, "beetles moths bees dragonflies ants"),
    "hiking": (250, _OUTDOORS, "trails boots maps ridges camping"),
    "climbing": (180, _OUTDOORS, "ropes granite summits boulders belays"),
    "sailing": (170, _OUTDOORS, "tides harbours knots dinghies rigging"),
}
_TITLES = ("{0} and {1}", "{0}: {1} and {2}", "All about {0}: {1}", "{1} and {2} in {3}", "{3}: {0} and {1}")

DEMO_BLOCKS = _SHELVES.tip_names
DEMO_K = len(DEMO_BLOCKS)


def demo_graph(seed: int = 0) -> Planted:
    """3,000 books on 14 subjects, with uneven degrees. Their titles are the text, and `true_block` the subject."""
    rng = np.random.default_rng(seed)
    planted = plant(_SHELVES.tree, [_BOOKS[name][0] for name in DEMO_BLOCKS], 50, theta_sigma=0.5, seed=rng)
    subjects = [DEMO_BLOCKS[block] for block in planted.blocks]
    titles = pl.Series("text", [_title(subject, rng) for subject in subjects])
    reading = {"format": "simulated", "notes": ["This graph is simulated: its books and their links are invented."]}
    graph = replace(planted.graph, text=titles, attributes=pl.DataFrame({"true_block": subjects}), reading=reading)
    return replace(planted, graph=graph)


def _title(block: str, rng: np.random.Generator) -> str:
    _, subject, words = _BOOKS[block]
    return _TITLES[rng.integers(len(_TITLES))].format(block, *rng.permutation(words.split())[:2], subject).capitalize()
