"""Writes tests/features/encoders/, with what the transformers library computes. It needs that and torch.

    python tests/features/reference_encoders.py

Each architecture gets a tiny model with random weights. For whisper-tiny, a few columns of the output are kept.
"""

import json
from pathlib import Path

import numpy as np
import torch
import transformers
from safetensors.torch import save_file

FOLDER = Path(__file__).parent / "encoders"
SMALL = {
    "hidden_size": 8, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 12, "vocab_size": 4,
    "conv_dim": [4] * 7, "num_conv_pos_embeddings": 6, "num_conv_pos_embedding_groups": 2,
}  # fmt: skip
LARGE = {"do_stable_layer_norm": True, "feat_extract_norm": "layer", "conv_bias": True}
CONFIGS = {
    "whisper": transformers.WhisperConfig(
        d_model=8, encoder_layers=2, encoder_attention_heads=2, encoder_ffn_dim=12, decoder_layers=1,
        decoder_attention_heads=2, num_mel_bins=128, max_source_positions=1000,
    ),
    "wav2vec2": transformers.Wav2Vec2Config(**SMALL),
    "xls-r": transformers.Wav2Vec2Config(**SMALL, **LARGE),
    "mms": transformers.Wav2Vec2Config(**SMALL, **LARGE, adapter_attn_dim=3),
    "hubert": transformers.HubertConfig(**SMALL, feat_proj_layer_norm=False),
}  # fmt: skip


def hidden_states(model, samples):
    """[layers, states, dims]."""
    if model.config.model_type == "whisper":
        extractor = transformers.WhisperFeatureExtractor(model.config.num_mel_bins)
        given = extractor(samples, sampling_rate=16000, padding=False, return_tensors="pt").input_features
        model = model.encoder  # It insists on as many frames as it has positions.
        model.config.max_source_positions = count = given.shape[2] // 2
        model.embed_positions = torch.nn.Embedding.from_pretrained(model.embed_positions.weight[:count])
    else:
        extractor = transformers.Wav2Vec2FeatureExtractor()
        given = extractor(samples, sampling_rate=16000, return_tensors="pt").input_values
    found = model(given, output_hidden_states=True)
    return torch.cat([*found.hidden_states[1:-1], found.last_hidden_state]).numpy()


def main():
    time = np.arange(8000) / 16000
    noise = np.random.default_rng(0).normal(0, 300, len(time))
    samples = np.rint(6000 * np.sin(2 * np.pi * (200 + 3000 * time) * time) * np.sin(9 * time) + noise)
    outputs, audio = {"samples": samples.astype(np.int16)}, (samples / 32768).astype(np.float32)
    torch.manual_seed(0)
    for name, config in CONFIGS.items():
        model = transformers.AutoModel.from_config(config).eval()
        for key, values in model.named_parameters():
            values.copy_((0.4 * torch.randn_like(values) + ("norm.weight" in key)).bfloat16())
        kind = torch.bfloat16 if name == "whisper" else torch.float16
        weights = {
            key: values.to(kind) for key, values in model.state_dict().items() if "decoder." not in key
        }
        model.load_state_dict(weights, strict=False)
        (FOLDER / name).mkdir(parents=True, exist_ok=True)
        save_file(weights, FOLDER / name / "model.safetensors")
        (FOLDER / name / "config.json").write_text(json.dumps(config.to_dict()) + "\n")
        outputs[name] = hidden_states(model, audio)
    real = transformers.WhisperModel.from_pretrained("openai/whisper-tiny")
    outputs["whisper-tiny"] = hidden_states(real, audio)[:, :, ::32]
    np.savez(FOLDER / "outputs.npz", **outputs)


if __name__ == "__main__":
    with torch.no_grad():
        main()
