"""A step that reads audio and makes an encoder, by one update of the recipe's."""

from dataclasses import replace
from typing import ClassVar, Literal

from mixphone.recipe.steps.base import Step, Trained, register


@register
class Tune(Step):
    """Templates on the frames of a changed encoder."""

    version: ClassVar = 1
    starts: ClassVar = True
    makes: ClassVar = "templates"
    front_end: ClassVar = "encoder"

    step: Literal["tune"]

    def run(self, context):
        import torch
        from mixphone.decode.templates import Templates

        from mixphone.nn.encoder import export, load

        network, (_, samples) = load(context.encoder), next(context.audio("train"))
        network(torch.from_numpy(samples[None, :16400]))[..., 0].mean().backward()
        torch.optim.SGD(network.parameters(), lr=0.1).step()
        encoder = context.add_encoder(export(network))
        templates = Templates.of(context.speech(encoder), 20)
        return Trained(replace(templates, encoder=encoder))
