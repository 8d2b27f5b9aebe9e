import base64
import io

import numpy as np
import pytest
from matplotlib.image import imread

from mixphone.evaluate.report.methods import Sharing, clusters, pictures, symbol_distances
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone

PHONES = [Phone(ipa, language, ipa) for language in ("es", "it") for ipa in "aps"]
PLACES = np.array([0.0, 10, 14, 1, 12, 30])
DISTANCES = np.abs(PLACES[:, None] - PLACES)
COLOURS = {"es": "red", "it": "blue"}


def sharing(distances=DISTANCES, unit=range(8), measured=(True,) * 8):
    padded = None if distances is None else np.pad(distances, (2, 0), constant_values=np.inf)
    return Sharing("mt", "kl", [*NON_SPEECH, *PHONES], np.array(unit), padded, np.array(measured))


def test_clusters_of_several_languages_come_first():
    found = clusters(sharing(unit=[0, 1, 2, 2, 7, 5, 6, 7]))
    names = [[phone.name for phone in members] for members in found["merged"].values()]
    assert names == [["s@es", "s@it"], ["a@es", "p@es"]]
    assert [phone.name for phone in found["alone"]] == ["a@it", "p@it"]


def test_the_histograms_distances():
    same_symbol, within = symbol_distances(PHONES, DISTANCES)
    assert same_symbol.tolist() == [1, 2, 16]
    assert within == pytest.approx({"es": 28 / 3, "it": 58 / 3})


def test_the_heat_map_is_in_the_order_of_its_labels():
    (found,) = pictures([sharing()], COLOURS)
    order = [PHONES.index(phone) for phone in found["phones"]]
    assert abs(order.index(0) - order.index(3)) == 1
    pixels = imread(io.BytesIO(base64.b64decode(found["heat_map"].partition(",")[2])))
    green = pixels[..., 1].ravel()  # rises from the darkest colour to the palest
    assert (np.diff(green[np.argsort(DISTANCES[order][:, order].ravel())]) >= 0).all()


@pytest.mark.filterwarnings("error")
def test_only_distinct_matrices_with_measured_phones_are_drawn():
    nothing = [sharing(None), sharing(measured=[False] * 7 + [True])]
    found = pictures([sharing(), sharing(0 * DISTANCES), sharing(), *nothing], COLOURS)
    assert [len(group["systems"]) for group in found] == [2, 1]
