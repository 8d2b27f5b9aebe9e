"""Checks that a recogniser's arrays fit together, which raise ValueError if they do not.

A model file may come from a stranger, and the kernels check no index.
"""

import numpy as np

from mixphone import limits
from mixphone.audio.encoder import Encoder
from mixphone.audio.front_end import CEPSTRA, DIMENSIONS
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.transforms import Projection, SatModel
from mixphone.kernels.tree import PLACE, POSITION, POSITIONS, Tree
from mixphone.multilingual.bias import Bias
from mixphone.multilingual.boost import NEIGHBOURS, LanguageBoost


def require(holds: object, part: str) -> None:
    if not holds:
        raise ValueError(f"its {part} is not sound")


def fits(array: np.ndarray, kind: str, *shape: int | None) -> bool:
    """Whether the array has this shape, where None is any size, and this kind of value.

    `kind` is `i` for int32, `n` for any signed integers, `b` for booleans, `f` for finite floats.
    """
    right = array.dtype == np.int32 if kind == "i" else array.dtype.kind == kind.replace("n", "i")
    sizes = zip(shape, array.shape, strict=False)
    shaped = array.ndim == len(shape) and all(wanted in (None, size) for wanted, size in sizes)
    return right and shaped and array.dtype.isnative and bool(np.isfinite(array).all())


def _within(array: np.ndarray, low: float, high: float) -> bool:
    return bool(((low <= array) & (array < high)).all())


def check_encoder(encoder: Encoder | None) -> None:
    require(encoder and encoder.layers and all(0 < n < 1000 for n in encoder.layers), "encoder")


def check_acoustic_model(model: AcousticModel, phones: int) -> None:
    _check_gaussians(model)
    _check_tree(model.tree, phones, model.states)
    require(fits(model.unit, "n", phones) and _within(model.unit, 0, phones), "phone mapping")


def check_features(projection: Projection | None, encoder: Encoder | None, dimensions: int) -> None:
    """Check that the front end and the projection give frames with the model's `dimensions`."""
    if projection:
        require(fits(projection.matrix, "f", dimensions, None), "projection")
        width, spliced = projection.matrix.shape[1], 2 * projection.context + 1
        require(0 < spliced < 32 and width % spliced == 0, "projection")
        require(spliced == 1 if encoder else width == CEPSTRA * spliced, "projection")
    else:
        require(dimensions == DIMENSIONS and not encoder, "acoustic model")
    if encoder:
        check_encoder(encoder)


def check_sat(sat: SatModel, model: AcousticModel, phones: int) -> None:
    check_acoustic_model(sat.unadapted, phones)
    require(sat.unadapted.states == model.states, "first pass")
    require(sat.unadapted.mean.shape == model.mean.shape, "first pass")
    dimensions = model.mean.shape[1]
    require(fits(sat.transforms, "f", None, dimensions, dimensions + 1), "set of fMLLR transforms")
    require(0 < sat.passes <= limits.PASSES and 0 < sat.prior < np.inf, "set of fMLLR transforms")


def check_bias(bias: Bias, classes: int) -> None:
    require(all(fits(weights.astype(float), "f", classes) for weights in bias), "bias")


def _check_gaussians(model: AcousticModel) -> None:
    require(fits(model.stay, "f", None) and _within(model.stay, 1e-30, 1), "acoustic model")
    require(fits(model.mean, "f", None, None) and fits(model.gaussian, "i", None), "pool")
    components = len(model.gaussian)
    require(
        fits(model.first, "i", model.states + 1)
        and (model.first[0], model.first[-1]) == (0, components)
        and _within(model.first, 0, components + 1)
        and _within(np.diff(model.first), 1, np.inf)
        and _within(model.gaussian, 0, model.gaussians)
        and fits(model.weight, "f", components)
        and fits(model.variance, "f", *model.mean.shape)
        and _within(model.weight, 1e-300, 2)
        and _within(model.variance, 1e-15, 1e15)
        and _within(model.mean, -1e9, 1e9),
        "acoustic model",
    )


def _check_tree(tree: Tree, phones: int, states: int) -> None:
    require(fits(tree.question, "i", None) and fits(tree.column, "i", None), "tree")
    branches, questions = len(tree.question), len(tree.column)
    require(
        fits(tree.root, "i", phones, POSITIONS)
        and fits(tree.child, "i", branches, 2)
        and fits(tree.answer, "b", questions, None)
        and _within(tree.question, 0, questions)
        and _within(tree.column, 0, PLACE + 1)
        and _within(tree.root, -states, branches)
        and _within(tree.child, -states, branches),
        "tree",
    )
    values = np.where(tree.column < POSITION, phones, tree.column)  # 3 positions, and 4 places
    require((values <= tree.answer.shape[1]).all(), "tree")
    from scipy.sparse import coo_array, csgraph

    parent, side = np.nonzero(tree.child >= 0)
    arcs = coo_array((np.ones(len(parent)), (parent, tree.child[parent, side])), (branches,) * 2)
    loops = (parent == tree.child[parent, side]).any()
    parts = csgraph.connected_components(arcs, connection="strong")[0] if branches else 0
    require(not loops and parts == branches, "tree")  # no question leads back to itself


def _check_network(hidden: np.ndarray, output: np.ndarray, inputs: int, classes: int) -> None:
    require(fits(hidden, "f", inputs + 1, None), "network")
    require(fits(output, "f", hidden.shape[1] + 1, classes), "network")


def check_boost(boost: LanguageBoost, size: int, phones: int, classes: int) -> None:
    require(fits(boost.guest, "b", classes) and 0 <= boost.context <= 100, "boost")
    require(0 <= boost.alpha < np.inf and 0 <= boost.beta < np.inf, "boost")
    inputs = {
        "posteriorgram": phones * (3 if boost.context else 1),
        "mfcc_network": size * (2 * NEIGHBOURS + 1),
    }
    require((boost.detector in inputs) == bool(boost.network), "boost")
    require(boost.detector.startswith("mfcc_g") == bool(boost.mixtures), "boost")
    if boost.network:
        _check_network(boost.network.hidden, boost.network.output, inputs[boost.detector], classes)
    if mixtures := boost.mixtures:
        _check_gaussians(mixtures.model)
        shape = (mixtures.model.states, mixtures.model.mean.shape[1])
        require(shape == (classes, size) and fits(mixtures.seen, "b", classes), "boost")
