"""Spanish sentences with English words in them, drawn from a small grammar."""

import random
from collections.abc import Iterator

HOST, GUEST = "es", "en"

# Capitals name a rule. Each of a rule's alternatives is as likely as another.
HOST_RULES = {
    "SENTENCE": "WHO VERB THING WHEN | WHEN WHO VERB THING | WHO VERB THING WHERE"
    " | WHO VERB THING y THING | OPENER WHO VERB THING | WHO VERB THING CLOSER",
    "WHO": "mi KIN | su KIN | la doctora | el vecino",
    "KIN": "madre | padre | hermana | abuelo | hija | jefe",
    "VERB": "quiere | busca | compra | tiene | lleva | vende | necesita | prepara",
    "THING": "un HE | una SHE | un HE SIZE | una SHE SIZE | un NOUN | el NOUN | el ADJECTIVE NOUN",
    "HE": "libro | coche | queso | reloj | zapato | regalo",
    "SHE": "mesa | silla | guitarra | naranja | falda | llave",
    "SIZE": "grande | verde | azul",
    "WHEN": "hoy | mañana | ahora | cada noche | TIME | TIME",
    "WHERE": "en la tienda | en el pueblo | en la playa | PLACE | PLACE",
}
GUEST_RULES = {
    "NOUN": "laptop | sandwich | ticket | jacket | phone | notebook | burger | backpack",
    "ADJECTIVE": "cheap | new | yellow | small",
    "TIME": "tonight | this weekend | every morning",
    "PLACE": "downtown | at school | at work",
    "OPENER": "maybe | anyway | of course",
    "CLOSER": "right now | you know",
}
RULES = HOST_RULES | GUEST_RULES

Word = tuple[str, str]  # its spelling and its language


def sentences(count: int, seed: int) -> list[tuple[Word, ...]]:
    """`count` different sentences."""
    generator = random.Random(seed)
    found: dict[tuple[Word, ...], None] = {}  # an ordered set
    while len(found) < count:
        found[tuple(_expand("SENTENCE", generator))] = None
    return list(found)


def _expand(rule: str, generator: random.Random) -> Iterator[Word]:
    for symbol in generator.choice(RULES[rule].split("|")).split():
        if symbol in RULES:
            yield from _expand(symbol, generator)
        else:
            yield symbol, GUEST if rule in GUEST_RULES else HOST
