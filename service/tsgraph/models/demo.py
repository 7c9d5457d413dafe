"""The demonstration: a simulated library of invented books, linked when one recommends another."""

from dataclasses import replace

import numpy as np
import polars as pl

from tsgraph.models.planted import Planted, plant
from tsgraph.trees.newick import parse_newick

_SHELVES = parse_newick("""(
    ((jazz:0.6, blues:0.55):0.35, (opera:0.7, violin:0.6):0.4)music:0.6,
    ((bread:0.5, pastry:0.65):0.4, curry:0.9)cooking:0.7,
    (((planets:0.55, galaxies:0.7):0.5, (birds:0.7, insects:0.6):0.45)science:0.4,
     ((hiking:0.6, climbing:0.6):0.35, sailing:0.9)outdoors:0.5):0.35
);""")

# For each block: its size, the subject that it shares with its clade, and words of its own.
_BOOKS = {
    "jazz": (260, "music", "saxophone bebop swing improvisation trumpet"),
    "blues": (190, "music", "harmonica delta guitar riffs slide"),
    "opera": (170, "music", "arias soprano libretto tenor overtures"),
    "violin": (210, "music", "sonatas bowing quartets concertos strings"),
    "bread": (300, "cooking", "sourdough yeast rye crust loaves"),
    "pastry": (220, "cooking", "tarts croissants butter meringue custard"),
    "curry": (180, "cooking", "spices turmeric lentils chutney cumin"),
    "planets": (240, "astronomy", "orbits moons comets rings craters"),
    "galaxies": (160, "astronomy", "quasars nebulae redshift spirals starlight"),
    "birds": (280, "wildlife", "warblers owls nests feathers migration"),
    "insects": (190, "wildlife", "beetles moths bees dragonflies ants"),
    "hiking": (250, "outdoors", "trails boots maps ridges camping"),
    "climbing": (180, "outdoors", "ropes granite summits boulders belays"),
    "sailing": (170, "outdoors", "tides harbours knots dinghies rigging"),
}
_TITLES = ("{0} and {1}", "{0}: {1} and {2}", "all about {0}: {1}", "{1} and {2} in {3}", "{3}: {0} and {1}")

DEMO_BLOCKS = _SHELVES.tip_names
DEMO_K = len(DEMO_BLOCKS)


def demo_graph(seed: int = 0) -> Planted:
    """3,000 books on 14 subjects, with uneven degrees. Titles are the text, and `subject` is an attribute."""
    rng = np.random.default_rng(seed)
    planted = plant(_SHELVES.tree, [_BOOKS[name][0] for name in DEMO_BLOCKS], 60, theta_sigma=0.5, seed=rng)
    subjects = [DEMO_BLOCKS[block] for block in planted.blocks]
    titles = pl.Series("text", [_title(subject, rng) for subject in subjects])
    reading = {"format": "simulated", "notes": ["This graph is simulated: its books and their links are invented."]}
    graph = replace(planted.graph, text=titles, attributes=pl.DataFrame({"subject": subjects}), reading=reading)
    return replace(planted, graph=graph)


def _title(block: str, rng: np.random.Generator) -> str:
    _, subject, words = _BOOKS[block]
    return _TITLES[rng.integers(len(_TITLES))].format(block, *rng.permutation(words.split())[:2], subject)
