"""Training and exporting neural networks. This is the only package that imports torch.

This module and `nn.graph`, which runs a trained network, work without it.
"""

from importlib.util import find_spec

from mixphone.problems import InputError

MIXING, CONSISTENCY = 0.6, 0.2  # the regularisation that suits little speech; see `nn.data`


def has_torch() -> bool:
    """Return whether the `neural` extra is installed."""
    return all(map(find_spec, ("torch", "transformers")))


def require_torch(purpose: str) -> None:
    """Refuse unless the extra is installed. `purpose` is the subject of the message's sentence."""
    if not has_torch():
        raise InputError(
            f"{purpose} needs the `neural` extra; in mixphone's folder, run "
            '`pip install ".[neural]"`. docs/install.md says how to leave CUDA out.'
        )
