"""Pretrained speech encoders as a front end. Only `settings` may be imported without the `neural` extra."""
