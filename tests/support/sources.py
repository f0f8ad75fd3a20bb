"""Models of several sources that share one tying, and speech that mixes them."""

from dataclasses import replace

import numpy as np

from robustam_cli.training.mixtures import mix_up

from support.speech import corpus_of, draw_states


def another_source(rng, model, shift=1.0, components=None):
    """The model's states with other Gaussians, `components` of them to a mixture if that is given."""
    model = mix_up(model, components) if components else model
    shifts = rng.normal(0, shift, (model.mean_ties.max() + 1, model.dims))[model.mean_ties]
    return model.with_gaussians(model.means + shifts, model.variances * 1.1)


def mixed_corpus(rng, models, weights, utterances=150):
    """Each frame is from a source drawn by `weights`, or by `weights[phone]`. One stream only."""
    first, examples = models[0], []
    for _ in range(utterances):
        labels, frames = [str(name) for name in rng.choice(first.hmm_names, 4)], []
        for name in labels:
            for state in draw_states(rng, first, [name]):
                model = models[
                    rng.choice(len(models), p=weights[name] if isinstance(weights, dict) else weights)
                ]
                components = model.components_of(np.array([state]))
                shares = model.weights[components].astype(float)
                gaussian = model.component_gaussians[rng.choice(components, p=shares / shares.sum())]
                frames.append(rng.normal(model.means[gaussian], np.sqrt(model.variances[gaussian])))
        examples.append((labels, frames))
    return corpus_of(first, examples)


def in_reverse(model):
    """The same model with its HMMs in the opposite order, so that its files number the states otherwise."""
    last = len(model.hmm_names) - 1
    return replace(
        model,
        hmm_names=model.hmm_names[::-1],
        hmm_states=model.hmm_states[::-1],
        hmm_transitions=model.hmm_transitions[::-1],
        logical={name: last - hmm for name, hmm in reversed(model.logical.items())},
    )
